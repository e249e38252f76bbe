"""Checking the papers' numbers: the function behind `dsn-lite reproduce`."""

from collections.abc import Sequence
from pathlib import Path

from dsn_lite.claims.ledger import Claim
from dsn_lite.claims.table import CheckedTable, Context, Paper, Table, check_table
from dsn_lite.errors import InputError
from dsn_lite.folders import PathLike, data_folder
from dsn_lite.papers import all_papers
from dsn_lite.report.ledger_files import write_ledger


def reproduce(*targets: str, out: PathLike | None = None, data: PathLike | None = None) -> list[Claim]:
    """Set published numbers against ours.

    Args:
        targets: `PAPER` or `PAPER/TABLE`, such as `simplesleepnet/table3`; all of them if none is given.
        out: A folder for `claims.csv`, `index.html` and the tables; without it nothing is written.
        data: Where outside files are found and fetched to; by default `DSN_LITE_DATA`.
    """
    tables = check_tables(targets, Context(data_folder(data)), None if out is None else Path(out))
    return [claim for checked in tables for claim in checked.claims]


def check_tables(targets: Sequence[str], context: Context, out: Path | None) -> list[CheckedTable]:
    tables = [check_table(paper, table, context) for paper, table in find_tables(targets)]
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
