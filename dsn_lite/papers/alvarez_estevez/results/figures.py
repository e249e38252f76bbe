"""Table 4 as a figure, from the paper's Table 3 or from our runs."""

from math import nan
from typing import TYPE_CHECKING

from dsn_lite.claims.table import Context
from dsn_lite.experiments.cross_cohort import SERIES
from dsn_lite.experiments.study_results import StudyResults
from dsn_lite.papers.alvarez_estevez.results import PUBLISHED, measures, summaries
from dsn_lite.report.charts import plot_dots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def printed_table4(context: Context) -> "Figure":
    return _table4(PUBLISHED.numbers("table3"), "Averaged from the paper's own Table 3: nothing was trained")


def trained_table4(outcome: StudyResults) -> "Figure":
    return _table4(
        measures.kappas(outcome), measures.shortfall(outcome, summaries.DATABASES, local=True) or "Retrained"
    )


def _table4(table3: summaries.Numbers, caption: str) -> "Figure":
    means = summaries.table4_from(table3)
    rows = list(dict.fromkeys(row for row, _ in means))
    series = {name: [means.get((row, column), nan) for row in rows] for column, name in SERIES.items()}
    return plot_dots(rows, series, "Kappa, mean over the databases", caption)
