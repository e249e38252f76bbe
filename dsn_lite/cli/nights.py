"""`dsn-lite nights`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dsn_lite.cli.common import CodesOption, LightsOption, print_error, show
from dsn_lite.errors import InputError, printable

if TYPE_CHECKING:
    from dsn_lite.nights.table import NightFiles


def nights(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Folders, recordings, scorings, or lists of nights.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write them as a list, to edit and give to any command.")
    ] = None,
    lights: LightsOption = None,
    codes: CodesOption = None,
) -> None:
    """Show which files the other commands match to which night, and why."""
    from dsn_lite.nights import resolve
    from dsn_lite.nights.list_file import write_night_list
    from dsn_lite.nights.selection import without_notes

    if missing := next((path for path in paths if not path.exists()), None):
        raise InputError(f"{missing} does not exist. Check the path.")
    table = without_notes(resolve(paths, lights=lights), codes)
    for night in table.nights:
        show(printable(night.name), "bold")
        for label, text in _described(night, codes):
            show(printable(f"  {label:<10} {text}"))
    if table.unmatched:
        show("Left over", "bold")
    for file in table.unmatched:
        show(printable(f"  {file.path}  ({file.reason})"))
    for cause in table.ambiguous.values():
        print_error(cause)
    if not table.nights:
        raise InputError(f"There is no night in {', '.join(map(str, paths))}. Give recordings, scorings or a list.")
    show(f"{len(table.nights):,} night(s), {len(table.unmatched):,} file(s) left over.")
    if out is None:
        show("--out FILE.csv writes this as a list of nights, to edit and give to any command.")
    else:
        write_night_list(table.nights, out)
        show(f"Written: {out}" + (", without the ambiguous files. Add each to its night." if table.ambiguous else ""))
    if table.ambiguous:
        raise typer.Exit(1)


def _described(night: "NightFiles", codes: str | None) -> Iterator[tuple[str, str]]:
    from dsn_lite.nights.selection import is_from_model

    for path in night.recordings:
        yield "recording", f"{path}" if path.exists() else f"{path}  (missing)"
    subject = night.person
    yield "subject", f"{subject.name}  (from {subject.source})" if subject.name else "not known"
    if night.session:
        yield "session", night.session
    for file in night.scorings:
        whose = "a model's" if is_from_model(file.path) else f"by {night.scorer_of(file)}"
        yield "scoring", f"{file.path}  ({whose}; {file.reason})" if file.path.exists() else f"{file.path}  (missing)"
    if not night.scorings:
        yield "scoring", "none"
    if night.failure:
        yield "failed", night.failure
    yield from (("lights", text) for text in _lights(night, codes))


def _lights(night: "NightFiles", codes: str | None) -> list[str]:
    from dsn_lite.nights.reading import marked_lights

    listed = night.lights
    if listed.conflict:
        return [f"ambiguous: lines {listed.conflict} of {listed.source} may each be of this night"]
    if listed.periods:
        ends = ([end.text if end else "not given" for end in period] for period in listed.periods)
        return [f"off {off}, on {on}  (from {listed.source})" for off, on in ends]
    events, source = marked_lights(night, codes)
    if events:
        return [", ".join(f"{text} at {onset:g} s" for onset, text in events[:6]) + f"  (marked in {source})"]
    return [f"none  ({listed.source} has no row for it)" if listed.source and listed.periods is None else "none"]
