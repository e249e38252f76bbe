"""`dsn-lite pack`."""

from pathlib import Path
from typing import Annotated

import typer

from dsn_lite.cli.common import show


def pack(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Output folders of `reproduce`, or packs to merge.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The pack to write.")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="The name of whoever trained the runs.")] = None,
) -> None:
    """Pack or merge finished runs, without signals or weights, for a reviewer to judge."""
    from dsn_lite.api.pack import pack

    show(f"To judge them: dsn-lite reproduce --pack {pack(*sources, out=out, by=by)}")
