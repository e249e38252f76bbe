"""`dsn-lite cache`."""

from typing import Annotated

import typer

from dsn_lite._util.folders import cache_folder
from dsn_lite.cli.common import output, show

app = typer.Typer()


@app.callback(invoke_without_command=True)
def show_cache(context: typer.Context) -> None:
    """Show what the cache holds; `cache prune` frees its space."""
    if context.invoked_subcommand:
        return
    from dsn_lite._util.cache import PARTS, entries
    from dsn_lite.datasets.downloads.fetching import describe_size
    from dsn_lite.report.terminal import plain_table

    cached = entries(cache_folder())
    table = plain_table("Part", "Entries", "Size")
    table.add_column("Holds")
    for part, holds in PARTS.items():
        sizes = [entry.size for entry in cached if entry.part == part]
        table.add_row(part, f"{len(sizes):,}", describe_size(sum(sizes)), holds)
    show(f"Cache folder: {cache_folder()}\n")
    output.print(table)
    total = describe_size(sum(entry.size for entry in cached))
    show(f"\n{total} in all. `dsn-lite cache prune` frees what can be rebuilt.")


@app.command()
def prune(
    older_than: Annotated[
        float, typer.Option(metavar="DAYS", min=0, help="Keep what was used in the last DAYS days.")
    ] = 0,
) -> None:
    """Remove what can be rebuilt, and what killed processes left. Trained runs and your own files stay."""
    from dsn_lite._util import cache
    from dsn_lite.datasets.downloads.fetching import describe_size

    removed = cache.prune(cache_folder(), older_than)
    files = sum(len(entry.files) for entry in removed)
    show(f"Removed {files:,} file(s), {describe_size(sum(entry.size for entry in removed))}, from {cache_folder()}.")
