"""The paper's tables and figures."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.printed import Rounding
from dsn_lite.claims.sources import BUILT_NETWORKS
from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.simplesleepnet.results import figures, measures, studies
from dsn_lite.papers.simplesleepnet.results.checks import labels, predictions, text
from dsn_lite.papers.simplesleepnet.results.conclusions import CONCLUSIONS

_drawn = partial(Table, needs="dod-h and dod-o")
_trained = partial(_drawn, measure=measures.by_night)
_SCRIPT = "https://github.com/Dreem-Organization/dreem-learning-evaluation/blob/{}/tables/table_transfer_learning.py"
_TRANSFER_SOURCE = (
    "The 20 runs are in `results/transfer_learning/`, and the five scorers in `scorers/`. The authors' script at "
    f"commit `cdc9b50` ({_SCRIPT.format('cdc9b5098b91e7007136cf3695e75c02d7a010c9')}) averages every entry of "
    "`result_evaluation.metrics`, which holds the scorers too. At commit `4c4214a` "
    f"({_SCRIPT.format('4c4214acbd031af87cea1d5210412b4a442e3e8a')}) it keeps only the runs."
)

PAPER = Paper(
    "simplesleepnet",
    "Guillot, Sauvet, During and Thorey, Dreem Open Datasets: multi-scored sleep datasets to compare human "
    "and automated sleep staging, IEEE TNSRE 2020, doi:10.1109/TNSRE.2020.3011181.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. The two data sets", check=labels.check_table1),
        Table("table2", "Table II. Size and speed of the models", check=text.check_table2, source=BUILT_NETWORKS),
        _trained(
            "table3",
            "Table III. Models and scorers against the consensus (%)",
            check=predictions.check_table3,
            study=studies.BENCHMARK,
        ),
        _trained("table4", "Table IV. Ablations (%)", check=predictions.check_table4, study=studies.ABLATIONS),
        _trained("table5", "Table V. Model size (%)", check=predictions.check_table5, study=studies.SIZES),
        _trained(
            "table6", "Table VI. A single channel (%)", check=predictions.check_table6, study=studies.SINGLE_CHANNEL
        ),
        _trained(
            "table7",
            "Table VII. Direct transfer (%)",
            check=predictions.check_table7,
            study=studies.transfer,
            measure=measures.transfer,
            source=_TRANSFER_SOURCE,
        ),
        Table(
            "table8",
            "Table VIII. Macro F1 on MASS and Sleep-EDF (%)",
            check=predictions.check_table8,
            study=studies.EXTERNAL_SETS,
            measure=measures.by_epoch,
            needs="mass-ss3 and Sleep-EDF",
        ),
        _drawn(
            "figure2",
            "Figure 2. Confusion matrices",
            plot=figures.released_figure2,
            study=studies.FULL_MODEL,
            draw=figures.trained_figure2,
        ),
        _drawn(
            "figure3",
            "Figure 3. F1 against the training set's size",
            check=predictions.check_figure3,
            plot=figures.released_figure3,
            study=studies.learning_curve,
            draw=figures.trained_figure3,
        ),
        _trained(
            "figure4",
            "Figure 4. F1 against the temporal context",
            check=predictions.check_figure4,
            plot=figures.released_figure4,
            study=studies.CONTEXTS,
            draw=figures.trained_figure4,
        ),
        Table("section3", "Section III-B. Soft agreement of the scorers, and ties", check=labels.check_section3),
        Table("text", "Numbers in the abstract and text", check=text.check_text, printed_from="Tables V, VI"),
    ),
    version="The journal's, dated 7 September 2020. Our copy lacks the figures, so Figure 2's counts are not claims.",
    rounding=Rounding.BY_HAND,
    conclusions=CONCLUSIONS,
    cheapest="simplesleepnet/table8 --retrain --only mixed-nn,S-EDF-20",
)
