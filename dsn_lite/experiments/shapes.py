"""Checking that JSON from outside has the shape that the code takes for granted."""

from typing import Any

_LONGEST_TEXT = 500


def check_shape(value: Any, shape: Any, where: str) -> None:
    """Raises `ValueError`, naming the place.

    A shape is a type, `None`, a `range` of integers, a tuple of alternatives, `[item]`, `{str: item}`,
    or a dictionary of the fields that must be there. `str` is one short line, and `float` is finite.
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
