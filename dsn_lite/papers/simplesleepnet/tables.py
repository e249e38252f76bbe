"""The paper's tables and figures."""

from pathlib import Path

from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.simplesleepnet import released

PAPER = Paper(
    "simplesleepnet",
    "Guillot, Sauvet, During and Thorey, Dreem Open Datasets: multi-scored sleep datasets to compare human "
    "and automated sleep staging, IEEE TNSRE 2020, doi:10.1109/TNSRE.2020.3011181.",
    Path(__file__).parent,
    (Table("table3", "Table III. Models and scorers against the consensus (%)", released.check_table3),),
)
