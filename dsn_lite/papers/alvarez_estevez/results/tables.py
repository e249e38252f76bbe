"""The paper's tables."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.alvarez_estevez.results import figures, measures, studies
from dsn_lite.papers.alvarez_estevez.results.checks import arithmetic
from dsn_lite.papers.alvarez_estevez.results.conclusions import CONCLUSIONS

_NEEDS = "any of " + ", ".join(wanted.names[0] for wanted in studies.SETS.values())
_SHORTCUT = (
    "`--only CNN_LSTM_5` takes 6 trainings, and `dsn-lite cross-cohort` runs the experiment on your own cohorts."
)
_trained = partial(Table, study=studies.every_database, needs=_NEEDS, shortcut=_SHORTCUT)
_of_the_best = partial(_trained, check=arithmetic.check_table5, printed_from="Table 3", measure=measures.table5)

PAPER = Paper(
    "alvarez-estevez",
    "Alvarez-Estevez and Rijsman, Inter-database validation of a deep learning approach for automatic sleep scoring.",
    Path(__file__).parent,
    (
        _trained("table1", "Table 1. Kappa of each model on its own database", measure=measures.table1),
        _trained(
            "table2",
            "Table 2. Kappa of each model on every whole database",
            check=arithmetic.check_table2,
            printed_from="Table 1",
            measure=measures.table2,
        ),
        _trained(
            "table3",
            "Table 3. Local, external and ensemble kappa by database",
            check=arithmetic.check_table3,
            printed_from="Tables 1 and 2",
            measure=measures.table3,
        ),
        _trained(
            "table4",
            "Table 4. Kappa: local (I), external (II), ensemble (III)",
            check=arithmetic.check_table4,
            printed_from="Table 3",
            plot=figures.printed_table4,
            measure=measures.table4,
            draw=figures.trained_table4,
        ),
        _of_the_best("table5", "Table 5. CNN_LSTM_5, as set against human agreement"),
        _of_the_best("table6", "Table 6. CNN_LSTM_5, as set against other methods"),
        Table("text", "Numbers in the text", check=arithmetic.check_text, printed_from="Table 4"),
    ),
    version="The preprint. The journal's (PLOS ONE 16(8), e0256111) was not read, and may have other tables.",
    conclusions=CONCLUSIONS,
    cheapest="alvarez-estevez/table1 --retrain --only CNN_1,Dublin",
)
