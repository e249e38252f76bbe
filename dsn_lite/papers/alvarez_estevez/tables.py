"""The paper's tables."""

from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.alvarez_estevez import arithmetic

PAPER = Paper(
    "alvarez-estevez",
    "Alvarez-Estevez and Rijsman, Inter-database validation of a deep learning approach for automatic sleep scoring.",
    Path(__file__).parent,
    (
        Table("table1", "Table 1. Kappa of each model on its own database"),
        Table("table2", "Table 2. Kappa of each model on every whole database"),
        Table("table3", "Table 3. Local, external and ensemble kappa by database", arithmetic.check_table3),
        Table("table4", "Table 4. Mean kappa: local (I), external (II) and ensemble (III)", arithmetic.check_table4),
        Table("table5", "Table 5. CNN_LSTM_5, as set against human agreement", arithmetic.check_table5),
        Table("table6", "Table 6. CNN_LSTM_5, as set against other methods", arithmetic.check_table5),
    ),
)
