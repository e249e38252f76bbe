"""The paper's tables and figures. Table III holds settings, not results; `studies.py` follows it."""

from functools import partial
from pathlib import Path

from dsn_lite.claims.printed import Rounding
from dsn_lite.claims.sources import BUILT_NETWORKS
from dsn_lite.claims.table import Paper, Table
from dsn_lite.papers.robustsleepnet.results import figures, measures, studies
from dsn_lite.papers.robustsleepnet.results.checks import benchmark, labels, result_files, text
from dsn_lite.papers.robustsleepnet.results.conclusions import CONCLUSIONS

_trained = partial(Table, needs="the paper's eight data sets")

PAPER = Paper(
    "robustsleepnet",
    "Guillot and Thorey, RobustSleepNet: transfer learning for automated sleep staging at scale.",
    Path(__file__).parent,
    (
        Table("table1", "Table I. The eight data sets", check=labels.check_table1),
        _trained(
            "table2",
            "Table II. Macro F1 from scratch, fine-tuned and by direct transfer (%)",
            check=benchmark.check_table2,
            study=studies.benchmark,
            released=studies.released_models,
            shortcut="With one set and no training, `--released` recomputes its direct transfer.",
            measure=measures.table2,
        ),
        _trained(
            "table4",
            "Table IV. Attention heads (%)",
            check=result_files.check_table4,
            study=studies.heads,
            measure=measures.table4,
        ),
        _trained(
            "table5",
            "Table V. Training on one scorer (%)",
            check=result_files.check_table5,
            study=studies.training_scorer,
            measure=measures.table5,
        ),
        _trained(
            "table6",
            "Table VI. Testing against one scorer (%)",
            check=result_files.check_table6,
            study=studies.evaluating_scorer,
            released=studies.evaluating_scorer,
            measure=measures.table6,
        ),
        _trained(
            "figure3",
            "Figure 3. Direct transfer against the training set's size",
            check=result_files.check_figure3,
            plot=figures.released_figure3,
            study=studies.training_size,
            measure=measures.figure3,
            draw=figures.trained_figure3,
        ),
        _trained(
            "figure4",
            "Figure 4. Direct transfer on parts of the montage",
            plot=figures.released_figure4,
            study=studies.channel_subsets,
            draw=figures.trained_figure4,
        ),
        _trained(
            "figure5",
            "Figure 5. Easiness and generalisation (%)",
            check=result_files.check_figure5,
            plot=figures.released_figure5,
            study=studies.between_sets,
            measure=measures.figure5,
            draw=figures.trained_figure5,
        ),
        _trained(
            "figure6",
            "Figure 6. Fine-tuning against the number of nights",
            plot=figures.released_figure6,
            study=studies.fine_tuning_size,
            draw=figures.trained_figure6,
        ),
        Table(
            "text",
            "Numbers in the abstract and text",
            check=text.check_text,
            printed_from="Table II",
            source=BUILT_NETWORKS,
        ),
    ),
    version="The revised preprint, with six tables. Figure 5's numbers are from its first version, which prints them.",
    rounding=Rounding.NEAREST_OR_CUT,
    conclusions=CONCLUSIONS,
    cheapest='robustsleepnet/table2 --retrain --only "LFS,SC 39 in bed"',
)
