"""Checking the papers' numbers: the function behind `dsn-lite reproduce`."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, cache_folder, data_folder, user_path
from dsn_lite._util.invocation import recorded
from dsn_lite.claims.ledger import Claim, Grade, grade_of
from dsn_lite.claims.summary import incomplete_notice
from dsn_lite.claims.table import CheckedTable, Mode, Paper, Table, check_table
from dsn_lite.datasets.downloads.manifest import describe_missing, recorded_missing
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.experiments.forecast import describe_briefly
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.planning import conduct
from dsn_lite.legacy.recipes import plans_as_begun
from dsn_lite.papers import all_papers
from dsn_lite.report.ledger.files import check_ledger_folder, write_ledger
from dsn_lite.training.job import check_options


class Ledger(list[Claim]):
    """The claims, with the checked tables that the command prints."""

    def __init__(self, tables: Sequence[CheckedTable] = ()) -> None:
        super().__init__(claim for checked in tables for claim in checked.claims)
        self.tables = tables

    def __repr__(self) -> str:
        grades = Counter(map(grade_of, self))
        counts = ", ".join(f"{grades[grade]:,} {grade}" for grade in Grade)
        return f"<{len(self):,} claims: {counts}>"


@recorded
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
    dry_run: bool = False,
    devices: int | None = None,
    split: str | None = None,
    fold: int | str | None = None,
    packs: PathLike | Sequence[PathLike] = (),
) -> Ledger:
    """Check the numbers that the papers publish, and give each a verdict.

    By default nothing is trained. The numbers are recomputed from the authors' released files, or checked against the
    paper's other numbers. `retrain`, `simulated`, `released` and `packs` exclude each other, and the options about
    training need one of them.

    Args:
        *targets: Papers or single tables, such as "deepsleepnet-lite" or "simplesleepnet/table3". The other papers are
            "alvarez-estevez" and "robustsleepnet". By default all are checked.
        out: A folder for `claims.csv`, `conclusions.csv`, `index.html`, the tables and the runs. By default only the
            runs are kept, in the cache.
        retrain: Whether to train by the paper's protocol, on the real data sets that are present.
        simulated: Whether to train briefly on small simulated data sets. That tests the code, and is no reproduction.
        released: Whether to run the authors' released models on the real data sets that are present.
        only: The configurations to train, such as "CNN_1", or "all".
        nights: The largest number of nights to take from each data set, at least 3.
        passes: The largest number of passes of each training.
        scheduler: The address of a Dask scheduler whose workers do the training. By default this process does it.
        precision: "float32" or "mixed_float16". The default is "mixed_float16" on a GPU and "float32" on a CPU.
        seed: The seed of the trainings.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.
        dry_run: Whether only to state the cost of the training. No claims are returned then.
        devices: The number of GPUs that each training takes. The default is one.
        split: "subject" splits the databases of Alvarez-Estevez and Rijsman by subject. The default is "epoch", which
            we infer that they did.
        fold: The folds of each cross-validation to train, such as 1 or "6-10". By default all are trained.
        packs: Files from `pack`, whose runs are judged in place of training. No data set is needed then.

    Returns:
        A list with one `Claim` for each published number.

    Raises:
        InputError: If a target is unknown, or the options exclude each other.
        MissingDataError: If none of the data sets to train on is present.

    Example:
        >>> import dsn_lite
        >>> claims = dsn_lite.reproduce("alvarez-estevez/table4")
        >>> claims
        <84 claims: 0 retrained, 0 recomputed, 75 consistent, 9 different, 0 unchecked>
    """
    options = dict(locals())
    folder = None if options.pop("out") is None else user_path(out or "")
    tables = check_tables(options.pop("targets"), _context(folder, **options), folder)
    if incomplete_notice(tables):
        say("The ledger is incomplete: some downloads failed. `dsn-lite data verify small-files` lists them.")
    return Ledger(tables)


def _context(out: Path | None, data: PathLike | None, **options: Any) -> StudyContext:
    options["fold"] = None if options["fold"] is None else str(options["fold"])
    packs = options.pop("packs") or ()
    files = tuple(map(user_path, [packs] if isinstance(packs, str | os.PathLike) else packs))
    flags = [mode.value for mode in (Mode.RETRAIN, Mode.SIMULATED, Mode.RELEASED) if options.pop(mode)]
    dry_run = ["dry-run"] if options["dry_run"] else []
    exclusive = ["pack", *flags, *dry_run] if files else flags
    if len(exclusive) > 1:
        raise InputError(f"--{exclusive[0]} and --{exclusive[1]} exclude each other. Choose one.")
    if not exclusive and (given := [name for name, value in options.items() if value]):
        raise InputError(f"--{given[0].replace('_', '-')} is about training. Add --retrain or --simulated.")
    check_options(**{name: options[name] for name in ("nights", "passes", "precision", "seed", "devices")})
    only = options.pop("only") or ()
    names = tuple(
        part.strip() for name in ([only] if isinstance(only, str) else only) for part in name.split(",") if part.strip()
    )
    mode = Mode.RETRAIN if files else Mode(flags[0]) if flags else Mode.CHECK
    return StudyContext(data_folder(data), mode, (out or cache_folder()) / "runs", names, packs=files, **options)


def check_tables(targets: Sequence[str], context: StudyContext, out: Path | None) -> list[CheckedTable]:
    targeted = find_tables(targets)
    if out is not None and not context.dry_run:
        check_ledger_folder(targeted, out)
    studies = [study for _, table in targeted if (study := table.study_in(context.mode))]
    if context.mode == Mode.RELEASED and not studies:
        raise InputError("--released checks robustsleepnet/table2 and robustsleepnet/table6. Name one of those.")
    outcomes: dict[Any, object] = {}
    outcomes |= conduct(studies, context, plans_as_begun) if studies else {}
    # Incomplete packs still give a ledger, whose notes say what is missing.
    lack_data = [isinstance(outcomes.get(study), MissingDataError) for study in studies]
    if studies and all(lack_data) and not context.packs:
        raise MissingDataError(str(outcomes[studies[0]]))
    if context.dry_run:
        cheapest = dict.fromkeys(paper.cheapest for paper, _ in targeted if context.mode == Mode.RETRAIN)
        for arguments in filter(None, cheapest):
            say(f"The paper's cheapest `retrained` verdict: dsn-lite reproduce {arguments}")
        return []
    with recorded_missing() as unfetched:
        tables = [
            check_table(paper, table, context, outcomes.get(table.study_in(context.mode))) for paper, table in targeted
        ]
    if unfetched:
        tables = [replace(checked, unfetched=describe_missing(unfetched, context.data)) for checked in tables]
    if out is not None:
        tables = [replace(checked, to_reproduce=_how_to_reproduce(checked)) for checked in tables]
        write_ledger(tables, out, context.data, has_runs=context.mode != Mode.CHECK)
    return tables


def _how_to_reproduce(checked: CheckedTable) -> str:
    """Return the command that retrains a table, with its download and its cost."""
    table = checked.table
    if table.study is None or checked.is_simulated:
        return ""
    command = f"dsn-lite reproduce {checked.key} --retrain"
    cost = describe_briefly(table.study, checked.key)
    return f"To reproduce it: `{command}`. {cost} {table.shortcut}".rstrip()


def find_tables(targets: Sequence[str]) -> list[tuple[Paper, Table]]:
    papers = all_papers()
    targeted: dict[tuple[str, str], tuple[Paper, Table]] = {}
    for target in targets or papers:
        name, _, wanted = target.lower().strip("/").partition("/")
        if (paper := papers.get(name.replace("_", "-"))) is None:
            raise InputError(f"{name!r} is not one of the papers. Choose from: {', '.join(papers)}.")
        tables = [table for table in paper.tables if wanted in ("", table.name)]
        if not tables:
            raise InputError(
                f"{name} has no {wanted!r}. Choose from: {', '.join(table.name for table in paper.tables)}."
            )
        targeted |= {(paper.name, table.name): (paper, table) for table in tables}
    return list(targeted.values())
