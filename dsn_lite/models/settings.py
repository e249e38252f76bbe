"""Settings that are stored as JSON. Only classes that registered a kind can be named by a file."""

from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Self, get_args, get_origin, get_type_hints

_KINDS: dict[str, type["Settings"]] = {}


@dataclass(frozen=True)
class Settings:
    """Subclass with `kind="name"`. A field added later needs a default that keeps the old behaviour."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind is not None:
            cls.kind = kind
            _KINDS[kind] = cls

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind} | asdict(self)

    def changed(self) -> dict[str, Any]:
        """The kind, and the settings that are not at their defaults."""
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


def _typed(name: str, value: Any, hint: Any) -> Any:
    if get_origin(hint) is tuple and isinstance(value, list | tuple):
        return tuple(_typed(name, item, get_args(hint)[0]) for item in value)
    allowed = () if get_origin(hint) is tuple else get_args(hint) or (hint,)
    if type(value) in allowed or (type(value) is int and float in allowed):
        return value
    raise ValueError(f"{value!r} is not a possible {name}")
