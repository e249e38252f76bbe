"""The public objects, and what their docstrings say."""

import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import dsn_lite

INDEX = Path(__file__).parents[2] / "docs" / "reference.rst"


def public_objects():
    """Return every public function and class, by its name below `dsn_lite`."""
    found = {}
    for name in dir(dsn_lite):
        value = getattr(dsn_lite, name)
        if inspect.ismodule(value):
            found |= {f"{name}.{one}": getattr(value, one) for one in value.__all__}
        elif not name.startswith("_"):
            found[name] = value
    return found


def listed_objects():
    """Return what the reference has a page for. Beside the public objects, those are the types that they return."""
    names = re.findall(r"^   ~?dsn_lite\.([\w.]+)$", INDEX.read_text("utf-8"), re.MULTILINE)
    return {name: pkgutil.resolve_name(f"dsn_lite.{name}") for name in names}


def section(documented, title):
    """Return the lines of a docstring's section, such as `Args`."""
    found = re.search(rf"^{title}:\n((?: +.*\n?)+)", inspect.getdoc(documented) or "", re.MULTILINE)
    return found[1] if found else ""


def entries(documented, title):
    """Return the names that have an entry of their own in a section."""
    return re.findall(r"^    \**(\w+): \S", section(documented, title), re.MULTILINE)


def documented_members(kind):
    """Return the public members of a class: its `Attributes`, and its methods and properties that have a docstring."""
    own = {name for base in kind.__mro__ if base.__module__.startswith("dsn_lite") for name in vars(base)}
    members = {name: getattr(kind, name) for name in own if not name.startswith("_")}
    return entries(kind, "Attributes") + sorted(
        name
        for name, member in members.items()
        if (is_function(member) or isinstance(member, property | cached_property)) and member.__doc__
    )


def is_function(value):
    return inspect.isfunction(value) or inspect.ismethod(value)
