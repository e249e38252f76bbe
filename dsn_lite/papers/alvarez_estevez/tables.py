"""The paper's tables."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.alvarez_estevez import arithmetic, experiments

_table = partial(
    Table, study=experiments.study, needs="any of " + ", ".join(wanted.names[0] for wanted in experiments.SETS.values())
)

PAPER = Paper(
    "alvarez-estevez",
    "Alvarez-Estevez and Rijsman, Inter-database validation of a deep learning approach for automatic sleep scoring.",
    Path(__file__).parent,
    (
        _table("table1", "Table 1. Kappa of each model on its own database", measure=experiments.table1),
        _table("table2", "Table 2. Kappa of each model on every whole database", measure=experiments.table2),
        _table(
            "table3",
            "Table 3. Local, external and ensemble kappa by database",
            arithmetic.check_table3,
            measure=experiments.table3,
        ),
        _table(
            "table4",
            "Table 4. Kappa: local (I), external (II), ensemble (III)",
            arithmetic.check_table4,
            measure=experiments.table4,
        ),
        _table(
            "table5",
            "Table 5. CNN_LSTM_5, as set against human agreement",
            arithmetic.check_table5,
            measure=experiments.table5,
        ),
        _table(
            "table6",
            "Table 6. CNN_LSTM_5, as set against other methods",
            arithmetic.check_table5,
            measure=experiments.table5,
        ),
    ),
)
