"""The paper's tables and figures."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.deepsleepnet_lite import arithmetic, figures, labels
from dsn_lite.papers.deepsleepnet_lite import experiments as runs

_trained = partial(Table, needs="Sleep-EDF's cassette recordings")

PAPER = Paper(
    "deepsleepnet-lite",
    "Fiorillo, Favaro and Faraci, DeepSleepNet-Lite: a simplified automatic sleep stage scoring model with "
    "uncertainty estimates, IEEE TNSRE 2021, doi:10.1109/TNSRE.2021.3117970.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. Probability of each stage after W, given the next", labels.check_table1),
        Table("table2", "Table II. Epochs of each stage in Sleep-EDF", labels.check_table2),
        Table("table3", "Table III. Cross-validation", arithmetic.check_table3),
        _trained(
            "table4",
            "Table IV. Smoothings, with and without Monte Carlo",
            arithmetic.check_table4,
            study=runs.SMOOTHING_STUDY,
            measure=runs.table4,
        ),
        _trained(
            "table5",
            "Table V. Confusion on the 2013 set (%)",
            arithmetic.check_table5,
            study=runs.SMALL_STUDY,
            measure=runs.confusion_table,
        ),
        _trained(
            "table6",
            "Table VI. Confusion on the 2018 set (%)",
            arithmetic.check_table6,
            study=runs.LARGE_STUDY,
            measure=runs.confusion_table,
        ),
        _trained(
            "table7", "Table VII. Variance and mean of the predicted stage", study=runs.BOTH_STUDY, measure=runs.table7
        ),
        _trained(
            "table8",
            "Table VIII. The paper's rows among other methods",
            arithmetic.check_table8,
            study=runs.ALL_STUDY,
            measure=runs.table8,
        ),
        _trained(
            "table9",
            "Table IX. Epochs kept and rejected by the query",
            arithmetic.check_table9,
            study=runs.ALL_STUDY,
            measure=runs.table9,
        ),
        _trained(
            "figure3", "Figure 3. F1 against the number of samples", study=runs.SMOOTHING_STUDY, draw=figures.figure3
        ),
        _trained(
            "figure4",
            "Figure 4. F1 after the query",
            labels.check_figure4,
            study=runs.SMALL_STUDY,
            draw=figures.figure4,
        ),
        _trained(
            "figure5",
            "Figure 5. Errors among the queried epochs",
            study=runs.SMALL_STUDY,
            measure=figures.figure5_numbers,
            draw=figures.figure5,
        ),
    ),
)
