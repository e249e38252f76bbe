"""The `dsn-lite` command: argument parsing and printing. Commands import their work when they run."""

import atexit
import gc
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from dsn_lite import __version__
from dsn_lite._util.invocation import as_command
from dsn_lite.cli import (
    ablate,
    benchmark,
    cache,
    compare,
    cross_cohort,
    data,
    evaluate,
    nights,
    pack,
    reproduce,
    stage,
    statistics,
    train,
)
from dsn_lite.cli.common import print_error, print_warning, with_user_paths
from dsn_lite.errors import DataWarning, DsnLiteError

# With Python's default of 700, the garbage collector would scan the modules again and again during imports.
# The older generations get low thresholds in return, so that a long command still collects them.
_COLLECTION_THRESHOLDS = 100_000, 1, 4

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    reproduce.reproduce,
    compare.compare,
    cross_cohort.cross_cohort,
    train.train,
    ablate.ablate,
    benchmark.benchmark,
    nights.nights,
    stage.stage,
    evaluate.evaluate,
    statistics.statistics,
    pack.pack,
):
    app.command()(with_user_paths(command))
app.add_typer(data.app, name="data")
app.add_typer(cache.app, name="cache")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dsn-lite {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Check, retrain and use four published sleep staging models."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. It exits with 0 on success, 1 if some nights or checks failed, and 2 for any other error."""
    atexit.register(gc.freeze)  # Garbage collection at exit would add a tenth to the time of staging a night.
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # The terminal or a file name may not be UTF-8.
    command_line = shlex.join(["dsn-lite", *map(str, sys.argv[1:] if arguments is None else arguments)])
    with warnings.catch_warnings(), as_command(command_line):
        warnings.simplefilter("default", DataWarning)
        warnings.showwarning = print_warning
        try:
            app(arguments, prog_name="dsn-lite")
        except DsnLiteError as error:
            print_error(error)
            sys.exit(2)
        except MemoryError as error:
            print_error(f"Memory ran out ({error}). Close other programs, or use fewer channels or shorter recordings.")
            sys.exit(2)
        except OSError as error:
            print_error(
                f"{error.filename or 'A file'} cannot be used: {error.strerror or error}. "
                "Check its folder's permissions and free space."
            )
            sys.exit(2)


def run_table(target: str) -> None:
    """Run `dsn-lite reproduce TARGET` with the script's own arguments, for the scripts in `reproductions/`."""
    main(["reproduce", target, *sys.argv[1:]])
