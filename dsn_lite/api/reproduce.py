"""Checking the papers' numbers: the function behind `dsn-lite reproduce`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dsn_lite.claims.ledger import Claim
from dsn_lite.claims.table import CheckedTable, Context, Mode, Paper, Table, check_table
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.experiments.planning import conduct
from dsn_lite.folders import PathLike, cache_folder, data_folder
from dsn_lite.papers import all_papers
from dsn_lite.report.ledger_files import write_ledger
from dsn_lite.training.job import check_options


def reproduce(
    *targets: str,
    out: PathLike | None = None,
    retrain: bool = False,
    simulated: bool = False,
    released: bool = False,
    only: str | Sequence[str] | None = None,
    nights: int | None = None,
    passes: int | None = None,
    scheduler: str | None = None,
    precision: str | None = None,
    seed: int = 0,
    data: PathLike | None = None,
) -> list[Claim]:
    """Set published numbers against ours.

    Args:
        targets: `PAPER` or `PAPER/TABLE`, such as `simplesleepnet/table3`; all of them if none is given.
        out: A folder for `claims.csv`, `index.html`, the tables and the runs. Without it, only runs are
            kept, in the cache.
        retrain, simulated: Train on the real sets that are present, or on small simulated ones.
        released: Run the authors' released models on the real sets that are present.
        only: The configurations to train, such as `CNN_1`; or `all`.
        nights, passes: Limits on the nights of each set and on the passes of each training.
        scheduler: The address of a Dask scheduler to train on.
        precision: `float32` or `mixed_float16`; by default the latter on a GPU.
        data: Where outside files are found and fetched to; by default `DSN_LITE_DATA`.
    """
    folder = None if out is None else Path(out)
    options = {
        "only": only,
        "nights": nights,
        "passes": passes,
        "scheduler": scheduler,
        "precision": precision,
        "seed": seed,
    }
    tables = check_tables(
        targets, make_context(folder, data, retrain=retrain, simulated=simulated, released=released, **options), folder
    )
    return [claim for checked in tables for claim in checked.claims]


def make_context(out: Path | None, data: PathLike | None, **options: Any) -> Context:
    modes = [mode for mode in (Mode.RETRAIN, Mode.SIMULATED, Mode.RELEASED) if options.pop(mode)]
    if len(modes) > 1:
        raise InputError(f"--{modes[0]} and --{modes[1]} exclude each other. Choose one.")
    if not modes and (given := [name for name, value in options.items() if value]):
        raise InputError(f"--{given[0].replace('_', '-')} is about training. Add --retrain or --simulated.")
    check_options(**{name: options[name] for name in ("nights", "passes", "precision", "seed")})
    only = options.pop("only") or ()
    names = tuple(
        part.strip() for name in ([only] if isinstance(only, str) else only) for part in name.split(",") if part.strip()
    )
    mode = modes[0] if modes else Mode.CHECK
    return Context(data_folder(data), mode, (out or cache_folder()) / "runs", names, **options)


def check_tables(targets: Sequence[str], context: Context, out: Path | None) -> list[CheckedTable]:
    found = find_tables(targets)
    studies = [study for _, table in found if (study := table.study_in(context.mode))]
    if context.mode == Mode.RELEASED and not studies:
        raise InputError("--released checks robustsleepnet/table2 and robustsleepnet/table6. Name one of those.")
    outcomes: dict[Any, object] = {}
    outcomes |= conduct(studies, context) if studies else {}
    if studies and all(isinstance(outcomes.get(study), MissingDataError) for study in studies):
        raise MissingDataError(str(outcomes[studies[0]]))
    if context.dry_run:
        return []
    tables = [check_table(paper, table, context, outcomes.get(table.study_in(context.mode))) for paper, table in found]
    if out is not None:
        write_ledger(tables, out)
    return tables


def find_tables(targets: Sequence[str]) -> list[tuple[Paper, Table]]:
    papers = all_papers()
    found: dict[tuple[str, str], tuple[Paper, Table]] = {}
    for target in targets or papers:
        name, _, wanted = target.lower().strip("/").partition("/")
        if (paper := papers.get(name.replace("_", "-"))) is None:
            raise InputError(f"{name!r} is not one of the papers. Choose from: {', '.join(papers)}.")
        tables = [table for table in paper.tables if wanted in ("", table.name)]
        if not tables:
            raise InputError(
                f"{name} has no {wanted!r}. Choose from: {', '.join(table.name for table in paper.tables)}."
            )
        found |= {(paper.name, table.name): (paper, table) for table in tables}
    return list(found.values())
