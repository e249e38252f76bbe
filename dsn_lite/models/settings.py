"""Settings that are stored as JSON. Only classes that registered a kind can be named by a file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self, get_args, get_origin, get_type_hints

import numpy as np

from dsn_lite.errors import InputError

_KINDS: dict[str, type["Settings"]] = {}
# The keys under which Keras's JSON has a layer's name, alone or first in a list.
_NAMING = ("name", "keras_history", "input_layers", "output_layers")


@dataclass(frozen=True)
class Settings:
    """Subclass with `kind="name"`. A field added later needs a default that keeps the old behaviour."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls.kind = kind
            _KINDS[kind] = cls

    def __post_init__(self) -> None:
        for name, possible, wanted in self.conditions():
            if not possible:
                raise InputError(f"{name} cannot be {getattr(self, name)!r}. Give {wanted}.")

    def conditions(self) -> Iterator[tuple[str, bool, str]]:
        """Yield (name, whether its value is valid, a description of valid values) for each setting that has limits."""
        yield from ()

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with a user's values, which must be of the right types."""
        plain = {name: _plain(value) for name, value in values.items()}
        try:
            return self.from_json(self.to_json() | plain)
        except InputError:
            raise
        except ValueError as error:
            usual = ", ".join(f"{name}={json.dumps(getattr(self, name))}" for name in values)
            raise InputError(f"{error}. Give a value of the same kind as the recipe's: {usual}.") from error

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind} | asdict(self)

    def changed(self) -> dict[str, Any]:
        """Return the kind, and the settings that are not at their defaults."""
        defaults = {field.name: field.default for field in fields(self)}
        return {name: value for name, value in self.to_json().items() if name == "kind" or value != defaults[name]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values = dict(stored)
        chosen = _KINDS.get(kind := values.pop("kind", None))
        if chosen is None or not issubclass(chosen, cls):
            raise ValueError(f"{kind!r} is not a known {cls.__name__.lower()}")
        hints = get_type_hints(chosen)
        if unknown := set(values) - {field.name for field in fields(chosen)}:
            raise ValueError(f"{kind} has no setting {min(unknown)!r}")
        return chosen(**{name: _typed(name, value, hints[name]) for name, value in values.items()})


def anonymous(config: Any) -> Any:
    """Replace each name in a Keras config by the order in which it first appears, and drop Python's object ids.

    Keras numbers layers throughout a process, so the same network gets different names each time it is built.
    """
    numbers: dict[str, int] = {}

    def renamed(value: Any, is_name: bool) -> Any:
        if isinstance(value, dict):
            kept = ((key, item) for key, item in value.items() if key != "shared_object_id")
            return {key: renamed(item, is_name or key in _NAMING) for key, item in kept}
        if isinstance(value, list):
            return [renamed(item, is_name) for item in value]
        return numbers.setdefault(value, len(numbers)) if is_name and isinstance(value, str) else value

    return renamed(config, False)


def _plain(value: Any) -> Any:
    """Convert NumPy values, which a hyperparameter search often gives, to plain Python ones."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _typed(name: str, value: Any, hint: Any) -> Any:
    if get_origin(hint) is tuple and isinstance(value, list | tuple):
        return tuple(_typed(name, item, get_args(hint)[0]) for item in value)
    allowed = () if get_origin(hint) is tuple else get_args(hint) or (hint,)
    if type(value) in allowed or (type(value) is int and float in allowed):
        return value
    raise ValueError(f"{value!r} is not a possible {name}")
