"""The paper's tables and figures."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from dsn_lite.claims.ledger import Unchecked
from dsn_lite.claims.sources import BUILT_NETWORKS
from dsn_lite.claims.table import Context, Paper, Table, Values
from dsn_lite.experiments.studies import Jobs, StudyPlanner
from dsn_lite.papers.deepsleepnet_lite.archives import RESULTS
from dsn_lite.papers.deepsleepnet_lite.results import PUBLISHED, figures, measures, studies
from dsn_lite.papers.deepsleepnet_lite.results.checks import arithmetic, labels, text
from dsn_lite.papers.deepsleepnet_lite.results.conclusions import CONCLUSIONS
from dsn_lite.papers.deepsleepnet_lite.results.released import AuthorsResults
from dsn_lite.papers.deepsleepnet_lite.results.scoring import PredictionSource, from_runs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAME = "deepsleepnet-lite"
_NEEDS = "Sleep-EDF's cassette recordings"
_FILE_NAMES = "Subjects and nights are counted in the list of files at https://physionet.org/files/sleep-edfx/1.0.0/."


def _of_predictions(
    name: str,
    title: str,
    study: Callable[[StudyPlanner], Jobs],
    measure: Callable[[PredictionSource], Values],
    *,
    otherwise: Callable[[Context], Values] = lambda context: {},
    printed_from: str = "",
    source: str = "",
    figure: Callable[[PredictionSource], "Figure | None"] | None = None,
) -> Table:
    """One measure and one figure serve the authors' results and our runs. `otherwise` checks what it can without."""

    def check(context: Context) -> Values:
        results = context.read(AuthorsResults)
        retraining = f"Or train on {_NEEDS}: `dsn-lite reproduce {_NAME}/{name} --retrain`."
        unchecked = dict.fromkeys(PUBLISHED.text(name), Unchecked(f"{results.lacking()} {retraining}"))
        return {**unchecked, **otherwise(context), **measure(results)}

    return Table(
        name,
        title,
        check=check,
        plot=figure and (lambda context: figure(context.read(AuthorsResults))),
        study=study,
        measure=lambda outcome: measure(from_runs(outcome)),
        draw=figure and (lambda outcome: figure(from_runs(outcome))),
        needs=_NEEDS,
        printed_from=printed_from,
        source=source,
        shortcut=f"Without training, the authors' probabilities would recompute it: {RESULTS.remedy}",
    )


PAPER = Paper(
    _NAME,
    "Fiorillo, Favaro and Faraci, DeepSleepNet-Lite: a simplified automatic sleep stage scoring model with "
    "uncertainty estimates, IEEE TNSRE 2021, doi:10.1109/TNSRE.2021.3117970.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. Probability of each stage after W, given the next", check=labels.check_table1),
        Table("table2", "Table II. Epochs of each stage in Sleep-EDF", check=labels.check_table2),
        Table(
            "table3",
            "Table III. Cross-validation",
            check=arithmetic.check_table3,
            printed_from="the text",
            source=_FILE_NAMES,
        ),
        _of_predictions(
            "table4",
            "Table IV. Smoothings, with and without Monte Carlo",
            studies.SMOOTHINGS_COMPARED,
            measures.table4,
            otherwise=arithmetic.check_table4,
            printed_from="Tables IV, V",
            figure=figures.table4,
        ),
        _of_predictions(
            "table5",
            "Table V. Confusion on the 2013 set (%)",
            studies.SMALL_SET,
            measures.table5,
            otherwise=arithmetic.check_table5,
            printed_from="its matrix",
        ),
        _of_predictions(
            "table6",
            "Table VI. Confusion on the 2018 set (%)",
            studies.LARGE_SET,
            measures.table6,
            otherwise=arithmetic.check_table6,
            printed_from="its matrix",
        ),
        _of_predictions(
            "table7", "Table VII. Variance and mean of the predicted stage", studies.BOTH_SETS, measures.table7
        ),
        _of_predictions(
            "table8",
            "Table VIII. The paper's rows among other methods",
            studies.EVERY_VARIANT,
            measures.table8,
            otherwise=arithmetic.check_table8,
            source=BUILT_NETWORKS,
            printed_from="Tables V, VI, IX",
        ),
        _of_predictions(
            "table9",
            "Table IX. Epochs kept and rejected by the query",
            studies.EVERY_VARIANT,
            measures.table9,
            otherwise=arithmetic.check_table9,
            printed_from="Tables V, VI, IX",
        ),
        Table(
            "figure3",
            "Figure 3. F1 against the number of samples",
            study=studies.SMOOTHINGS_COMPARED,
            draw=figures.figure3,
            needs=_NEEDS,
        ),
        _of_predictions(
            "figure4",
            "Figure 4. F1 after the query",
            studies.SMALL_SET,
            measures.figure4,
            otherwise=labels.check_figure4,
            figure=figures.figure4,
        ),
        _of_predictions(
            "figure5",
            "Figure 5. Errors among the queried epochs",
            studies.SMALL_SET,
            measures.figure5,
            figure=figures.figure5,
        ),
        Table(
            "text",
            "Numbers in the abstract and text",
            check=text.check_text,
            printed_from="its tables",
            source=_FILE_NAMES,
        ),
    ),
    version="The journal's text of 15 October 2021 (volume 29, pages 2076 to 2085).",
    conclusions=CONCLUSIONS,
    cheapest=f"{_NAME}/table5 --retrain",
)
