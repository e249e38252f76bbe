"""What `cross-cohort` writes: the matrix, Table 4's three columns, and their figure."""

from pathlib import Path
from statistics import fmean

from dsn_lite._util.outputs import check_replaceable, own_outputs, rounded, write_bytes, write_csv, write_text
from dsn_lite.experiments.cross_cohort import COLUMNS, ENSEMBLE, SERIES, CrossCohort
from dsn_lite.report.charts import plot_dots
from dsn_lite.report.markup import PaperTable, markdown_text, signed, with_interval
from dsn_lite.report.style import figure_bytes

_FILES = ("matrix.csv", "table4.md", "table4.tex", "table4.png")
_METHOD = (
    "Cohen's kappa of {model}, as in Table 4 of Alvarez-Estevez and Rijsman (2021). I: each cohort's own model on its "
    "test set. II: the mean of the other cohorts' models on the whole cohort. III: their majority vote. Intervals are "
    "95%, from the jackknife over subjects, and need two of them."
)


def check_cross_cohort_folder(folder: Path) -> None:
    check_replaceable(folder / name for name in _FILES)


def write_cross_cohort(result: CrossCohort, folder: Path) -> None:
    matrix, markdown, latex, figure = (folder / name for name in _FILES)
    tables = cross_cohort_tables(result)
    series = {name: [*values, fmean(values)] for name, values in _series(result).items()}
    title = "\n".join([result.model, *result._remarks])
    with own_outputs():
        write_csv(matrix, COLUMNS, ([*pair, *map(rounded, kappa)] for pair, kappa in result.kappas.items()))
        heading = f"# {markdown_text(result.model)} across {len(result.cohorts)} cohorts\n"
        write_text(markdown, "\n".join([heading, *(table.markdown() for table in tables)]))
        write_text(latex, tables[0].latex())
        write_bytes(figure, figure_bytes(plot_dots([*result.cohorts, "Mean"], series, "Kappa", title)))


def cross_cohort_tables(result: CrossCohort) -> tuple[PaperTable, PaperTable]:
    """Return two tables: the three columns of the paper's Table 4, and the matrix of kappas."""
    cohorts = result.cohorts
    rows = [[cohort, *(with_interval(kappa, 2) for kappa in result._columns(cohort).values())] for cohort in cohorts]
    means = ["Mean", *(signed(fmean(values), 2) for values in _series(result).values())]
    caption = " ".join([_METHOD.format(model=result.model), *result._remarks])
    matrix = [
        [source, *(signed(result.kappas[source, cohort].estimate, 2) for cohort in cohorts)]
        for source in (*cohorts, ENSEMBLE)
    ]
    return (
        PaperTable(caption, ["Cohort", "Local (I)", "External (II)", "Ensemble (III)"], [rows, [means]]),
        PaperTable(
            "Kappa by the cohort that is tested. The ensemble leaves its model out.", ["Trained on", *cohorts], [matrix]
        ),
    )


def _series(result: CrossCohort) -> dict[str, list[float]]:
    return {name: [result._columns(cohort)[name].estimate for cohort in result.cohorts] for name in SERIES.values()}
