"""`protocol.json` says which training of a paper's protocol a run is. Reading it needs no recordings or weights."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dsn_lite._util.outputs import write_text
from dsn_lite.claims.table import Mode
from dsn_lite.errors import InputError
from dsn_lite.experiments.design import design_of, portable_name
from dsn_lite.experiments.options import StudyContext
from dsn_lite.experiments.studies import StudyPlanner
from dsn_lite.models.arrays import check_format
from dsn_lite.training.job import Job, night_key

FORMAT = 1
FILE_NAME = "protocol.json"
_NUMBER = range(1 << 24)
_COMMAND = {
    "simulated": bool,
    "only": [str],
    "nights": (None, _NUMBER),
    "passes": (None, _NUMBER),
    "split": (None, str),
    "seed": _NUMBER,
}
# The fields that a pack copies from this file, as a shape for `check_shape`.
PLACE: dict[str, Any] = {
    "design": {"label": str},
    "commands": [_COMMAND],
    "roster": {str: {str: str}},
    "departures": {str: str},
}

_LONGEST_TEXT = 500


def read_protocol(folder: Path) -> dict[str, Any] | None:
    """Read a run's `protocol.json`. Return None unless `reproduce` has finished the run for a table."""
    if not (path := folder / FILE_NAME).exists():
        return None
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format(path, stored, "protocol", FORMAT)
        check_shape(stored, PLACE | {"keys": {str: str}}, FILE_NAME)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Delete it and repeat the command that made the run; "
            "nothing is trained again."
        ) from error
    return stored


def record_protocol(job: Job, folder: Path, planners: Sequence[StudyPlanner]) -> None:
    """Record the tables of these `planners`, beside those of earlier commands. A run can serve several tables."""
    before = read_protocol(folder) or {"commands": [], "roster": {}, "keys": {}}
    roster = {name: dict(nights) for name, nights in before["roster"].items()}
    for name, nights in (item for planner in planners for item in planner.members.items()):
        roster.setdefault(name, {}).update({night.name: night.subject for night in nights})
    trained_on = {night.dataset.name for night in job.split.train}
    command = _command(planners[0].context)
    after = {
        "kind": "protocol",
        "format": FORMAT,
        "design": design_of(job),
        "commands": before["commands"] if command in before["commands"] else [*before["commands"], command],
        "roster": roster,
        "departures": {
            name: text for planner in planners for name, text in planner.departures.items() if name in trained_on
        },
        "keys": before["keys"] | {portable_name(night): night_key(night) for night in (*job.split.test, *job.also)},
    }
    if after != before:
        write_text(folder / FILE_NAME, json.dumps(after) + "\n")


def _command(context: StudyContext) -> dict[str, Any]:
    """Return the options that decide which trainings a table uses."""
    return {
        "simulated": context.mode == Mode.SIMULATED,
        "only": sorted(context.only),
        "nights": context.nights,
        "passes": context.passes,
        "split": context.split,
        "seed": context.seed,
    }


def check_shape(value: Any, shape: Any, where: str) -> None:
    """Raise `ValueError`, naming the place, unless a JSON value has this shape.

    A shape is a type, `None`, a `range` of integers, a tuple of alternatives, `[item]`, `{str: item}`, or a dictionary
    of the fields that must be there. `str` is one short line, and `float` is finite.
    """
    if isinstance(shape, list) and isinstance(value, list):
        for item in value:
            check_shape(item, shape[0], where)
    elif isinstance(shape, dict) and isinstance(value, dict) and str in shape:
        for name, item in value.items():
            check_shape(name, str, where)
            check_shape(item, shape[str], where)
    elif isinstance(shape, dict) and isinstance(value, dict):
        for name, part in shape.items():
            if name not in value:
                raise ValueError(f"{where} lacks {name}")
            check_shape(value[name], part, f"{where}.{name}")
    elif not _fits(value, shape):
        raise ValueError(f"{where} cannot be {value!a:.40}")


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, tuple):
        return any(_fits(value, option) for option in shape)
    if isinstance(shape, range):
        return type(value) is int and value in shape
    if shape is float:
        return type(value) in (int, float) and abs(value) < 1e15
    if shape is str:
        return type(value) is str and len(value) <= _LONGEST_TEXT and value.isprintable()
    return value is None if shape is None else type(value) is shape
