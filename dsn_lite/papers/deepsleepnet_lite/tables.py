"""The paper's tables and figures."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.deepsleepnet_lite import figures, measures, studies
from dsn_lite.papers.deepsleepnet_lite.checks import arithmetic, labels

_trained = partial(Table, needs="Sleep-EDF's cassette recordings")

PAPER = Paper(
    "deepsleepnet-lite",
    "Fiorillo, Favaro and Faraci, DeepSleepNet-Lite: a simplified automatic sleep stage scoring model with "
    "uncertainty estimates, IEEE TNSRE 2021, doi:10.1109/TNSRE.2021.3117970.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. Probability of each stage after W, given the next", check=labels.check_table1),
        Table("table2", "Table II. Epochs of each stage in Sleep-EDF", check=labels.check_table2),
        Table("table3", "Table III. Cross-validation", check=arithmetic.check_table3),
        _trained(
            "table4",
            "Table IV. Smoothings, with and without Monte Carlo",
            check=arithmetic.check_table4,
            study=studies.SMOOTHINGS_COMPARED,
            measure=measures.table4,
        ),
        _trained(
            "table5",
            "Table V. Confusion on the 2013 set (%)",
            check=arithmetic.check_table5,
            study=studies.SMALL_SET,
            measure=measures.confusion_table,
        ),
        _trained(
            "table6",
            "Table VI. Confusion on the 2018 set (%)",
            check=arithmetic.check_table6,
            study=studies.LARGE_SET,
            measure=measures.confusion_table,
        ),
        _trained(
            "table7",
            "Table VII. Variance and mean of the predicted stage",
            study=studies.BOTH_SETS,
            measure=measures.table7,
        ),
        _trained(
            "table8",
            "Table VIII. The paper's rows among other methods",
            check=arithmetic.check_table8,
            study=studies.EVERY_VARIANT,
            measure=measures.table8,
        ),
        _trained(
            "table9",
            "Table IX. Epochs kept and rejected by the query",
            check=arithmetic.check_table9,
            study=studies.EVERY_VARIANT,
            measure=measures.table9,
        ),
        _trained(
            "figure3",
            "Figure 3. F1 against the number of samples",
            study=studies.SMOOTHINGS_COMPARED,
            draw=figures.figure3,
        ),
        _trained(
            "figure4",
            "Figure 4. F1 after the query",
            check=labels.check_figure4,
            study=studies.SMALL_SET,
            draw=figures.figure4,
        ),
        _trained(
            "figure5",
            "Figure 5. Errors among the queried epochs",
            study=studies.SMALL_SET,
            measure=figures.figure5_numbers,
            draw=figures.figure5,
        ),
    ),
)
