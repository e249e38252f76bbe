"""Options and printing that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsn_lite._util.console import Terminal, say
from dsn_lite._util.folders import user_path
from dsn_lite.errors import printable

if TYPE_CHECKING:
    from dsn_lite.report.markup import PaperTable

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="The folder for data sets and downloads.", show_default="DSN_LITE_DATA"),
]
CodesOption = Annotated[
    str | None,
    typer.Option(
        metavar="TABLE",
        help="What bare integers or unknown words in scorings mean: dod, dreams-aasm, dreams-rk, dublin, isruc, nsrr, "
        "spisop, or 0=W,1=N1,Vaken=W,...",
    ),
]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Where a scoring has several columns, scorers or sheets: the one to read, by name or number.",
    ),
]
PredictionColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The prediction's column or array, by name or number. Without --reference-column, also a scoring's.",
        show_default="chosen by the names",
    ),
]
ReferenceColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="The column or array of the true labels, in the scorings or beside the prediction.",
        show_default="chosen by the names",
    ),
]
ChannelsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="A,B,...", help="Channel labels, or derivations such as C3-M2.", show_default="chosen from the labels"
    ),
]
PassesOption = Annotated[int | None, typer.Option(metavar="N", help="The most passes over the training set.")]
PrecisionOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="float32 or mixed_float16.", show_default="mixed_float16 on a GPU")
]
SeedOption = Annotated[int, typer.Option(metavar="N", help="Fixes the split, the initial weights and the batches.")]
SplitSeedOption = Annotated[int | None, typer.Option(metavar="N", help="Fixes only the split.", show_default="--seed")]
StartOption = Annotated[
    str | None, typer.Option("--from", metavar="M", help="Fine-tune this released or trained model.")
]
TensorboardOption = Annotated[
    bool, typer.Option("--tensorboard", help="Write TensorBoard logs into each run's folder.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
LearningRateOption = Annotated[
    float | None, typer.Option(metavar="RATE", help="The learning rate, in place of the model's usual one.")
]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting of the recipe or the network, such as dropout=0.3."),
]
DevicesOption = Annotated[int, typer.Option(metavar="N", help="GPUs to split each batch across; CPU devices if none.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Train on this Dask cluster.")]
TrainableArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A paper, a variant such as alvarez-estevez:CNN_1, or a .keras file.")
]

output = Terminal()

_TIME = "a time of day such as 23:10, or seconds from the recording's start"
_MARKERS = "the file's marker"

LightsOffOption = Annotated[
    str | None, typer.Option(metavar="TIME", help=f"Statistics count from here: {_TIME}.", show_default=_MARKERS)
]
LightsOnOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Statistics count up to here.", show_default=_MARKERS)
]
LightsOption = Annotated[
    Path | None, typer.Option(metavar="LIST", help="A table with the columns night, lights_off and lights_on.")
]


def with_user_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Expand `~` in a command's paths, since a shell leaves it in `--out=~/staged`."""

    def expanded(value: object) -> object:
        if isinstance(value, list):
            return list(map(expanded, value))
        return user_path(value) if isinstance(value, Path) else value

    @wraps(command)
    def run(**options: object) -> None:
        command(**{name: expanded(value) for name, value in options.items()})

    return run


def count_or_path(folds: str) -> int | Path:
    """Read `--folds`, which is a number or the path of a table."""
    try:
        return int(folds)
    except ValueError:
        return Path(folds)


def show(line: str, style: str | None = None) -> None:
    output.print(line, style=style, soft_wrap=True)


def show_table(table: "PaperTable") -> None:
    from dsn_lite.report.terminal import terminal_table

    output.print(terminal_table(table))
    show(f"{table.caption}\n", "dim")


def print_error(error: object) -> None:
    say(printable(f"Error: {error}"), "bold red")


def print_warning(message: object, *_: object, **__: object) -> None:
    say(printable(f"Warning: {message}"), "yellow")
