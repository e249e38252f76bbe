"""The paper's tables and figures."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.simplesleepnet import experiments as runs
from dsn_lite.papers.simplesleepnet import figures, released, scorers

_drawn = partial(Table, needs="dod-h and dod-o")
_trained = partial(_drawn, measure=runs.by_night)

PAPER = Paper(
    "simplesleepnet",
    "Guillot, Sauvet, During and Thorey, Dreem Open Datasets: multi-scored sleep datasets to compare human "
    "and automated sleep staging, IEEE TNSRE 2020, doi:10.1109/TNSRE.2020.3011181.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. The two data sets", scorers.check_table1),
        Table("table2", "Table II. Size and speed of the models", released.check_table2),
        _trained(
            "table3",
            "Table III. Models and scorers against the consensus (%)",
            released.check_table3,
            study=runs.BENCHMARK,
        ),
        _trained("table4", "Table IV. Ablations (%)", released.check_table4, study=runs.ABLATIONS),
        _trained("table5", "Table V. Model size (%)", released.check_table5, study=runs.SIZES),
        _trained("table6", "Table VI. A single channel (%)", released.check_table6, study=runs.SINGLE_CHANNEL),
        _trained("table7", "Table VII. Direct transfer (%)", released.check_table7, study=runs.transfer),
        Table(
            "table8",
            "Table VIII. Macro F1 on MASS and Sleep-EDF (%)",
            study=runs.EXTERNAL_SETS,
            measure=runs.by_epoch,
            needs="mass-ss3 and Sleep-EDF",
        ),
        _drawn(
            "figure2",
            "Figure 2. Confusion matrices",
            plot=figures.released_figure2,
            study=runs.FULL_MODEL,
            draw=figures.trained_figure2,
        ),
        _drawn(
            "figure3",
            "Figure 3. F1 against the training set's size",
            released.check_figure3,
            figures.released_figure3,
            study=runs.learning_curve,
            draw=figures.trained_figure3,
        ),
        _trained(
            "figure4",
            "Figure 4. F1 against the temporal context",
            released.check_figure4,
            figures.released_figure4,
            runs.CONTEXTS,
            draw=figures.trained_figure4,
        ),
        Table("section3", "Section III-B. Soft agreement of the scorers, and ties", scorers.check_section3),
    ),
)
