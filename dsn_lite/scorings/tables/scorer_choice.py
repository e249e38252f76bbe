"""Choosing one scoring in a file that has several columns, scorers or sheets."""

from collections.abc import Sequence
from typing import NamedTuple

from dsn_lite.errors import InputError, warn
from dsn_lite.scorings.entries import Request
from dsn_lite.scorings.labels import integer_code, is_scored, named_stage
from dsn_lite.scorings.tables.table import mentions
from dsn_lite.scorings.vocabulary import squeezed


class SeveralScoringsError(InputError):
    """The file holds several scorings, and the user must choose one."""


class Track(NamedTuple):
    name: str
    number: int  # from 1; a column's is its place in the table
    labels: Sequence[str]


def choose(request: Request, tracks: list[Track]) -> Track:
    """Return the scoring that the user named, or else the only candidate. Raise if several remain.

    Empty scorings and duplicates do not count. A human scorer's stages are preferred to automatic ones, except when the
    file is read as a prediction.
    """
    if request.column is not None:
        if matching := named(request.column, tracks):
            return matching
        if len(tracks) > 1:
            raise _several(request, f"has no single scoring called {request.column!r}, but these", tracks)
    filled = [track for track in tracks if any(map(_is_filled_in, set(track.labels)))] or tracks[:1]
    preferred = [track for track in filled if _is_automatic(track) == request.automatic]
    # Sort stage names first, so that they are chosen over a column of codes for the same stages.
    first, *rest = sorted(preferred or filled, key=lambda track: not any(map(is_scored, set(track.labels))))
    if not all(_repeats(other.labels, first.labels) for other in rest):
        raise _several(request, "has several scorings, or columns that could be one", filled)
    if request.automatic and 0 < len(preferred) < len(filled):
        warn(
            f"{request.path} has a person's stages too. The automatic ones are taken as the prediction ({first.name})."
        )
    elif not preferred and not request.automatic:
        warn(f"{request.path} has no scorer's stages, so the automatic ones are read ({first.name}).")
    return first


def named(wanted: str, tracks: list[Track]) -> Track | None:
    name = squeezed(wanted)
    whole = [track for track in tracks if squeezed(track.name) == name]
    numbered = [track for track in tracks if track.number == integer_code(wanted)]
    partly = [track for track in tracks if not name.isdigit() and name in squeezed(track.name)]
    matching = whole or numbered or partly
    return matching[0] if len(matching) == 1 else None


def _is_filled_in(label: str) -> bool:
    return bool(label) and (is_scored(label) or named_stage(label) is None)


def _is_automatic(track: Track) -> bool:
    return mentions(track.name, "{automatic}") and not mentions(track.name, "{scorer}")


def _repeats(labels: Sequence[str], original: Sequence[str]) -> bool:
    if len(labels) != len(original):
        return False
    pairs = set(zip(labels, original, strict=True))
    if any(map(is_scored, set(original))) and not any(map(is_scored, set(labels))):
        return len(pairs) == len(set(labels)) == len(set(original))
    return all(one == other or (is_scored(one) and named_stage(one) == named_stage(other)) for one, other in pairs)


def _several(request: Request, cause: str, tracks: list[Track]) -> SeveralScoringsError:
    listed = ", ".join(f"{track.number} ({track.name[:60]})" for track in tracks[:12])
    return SeveralScoringsError(f"{request.path} {cause}: {listed}. Choose one with --column, by name or number.")
