"""What a release promises, as data. `python -m support.compatibility` in tests/ adds what is new to the lists."""

import dataclasses
import inspect
import json
import zlib
from pathlib import Path

import numpy as np
import typer

import dsn_lite
from dsn_lite.cli import app
from dsn_lite.models.archive import describe
from dsn_lite.models.inference import predict
from dsn_lite.models.preparation import NightSpan
from dsn_lite.models.runners.keras_runner import KerasRunner
from dsn_lite.training.recipe import Recipe
from support.models import DISTINCT
from support.reference import documented_members, entries, is_function, public_objects

STORED = Path(__file__).parents[1] / "compatibility"


def interface():
    """One line for each public name, documented member, parameter, command and flag."""
    lines = set(_commands("dsn-lite", typer.main.get_command(app)))
    lines |= {f"dsn-lite train --set {field.name}" for field in dataclasses.fields(Recipe)}
    [night] = dsn_lite.Run(STORED / "format1" / "run").results()
    lines |= {f"Run.results().{field}" for field in vars(night) if field in entries(type(night), "Attributes")}
    for name, value in public_objects().items():
        lines |= {name, *(_members(name, value) if inspect.isclass(value) else _parameters(name, value))}
    return lines


def _members(name, kind):
    """A docstring cannot keep a member in the list after the code has lost it."""
    if entries(kind, "Args"):
        yield from _parameters(name, kind)
    present = {*dir(kind), *(field for base in kind.__mro__ for field in inspect.get_annotations(base))}
    if kind in (dsn_lite.Run, dsn_lite.CrossValidation, dsn_lite.Ablation):
        present |= set(vars(kind(STORED)))
    for member in present.intersection(documented_members(kind)):
        yield f"{name}.{member}"
        if is_function(method := getattr(kind, member, None)):
            yield from _parameters(f"{name}.{member}", method)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({'*' if parameter.kind == parameter.KEYWORD_ONLY else place}: {parameter.name}{default})"


def _commands(name, command):
    yield name
    yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts if flag.startswith("-"))
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", below)


def formula_weights(shapes):
    """Stand in for a stored model of each network, which would be too large to keep."""
    weights = {}
    for name, shape in shapes.items():
        wave = np.sin(np.arange(np.prod(shape)) ** 1.1 + zlib.crc32(name.encode()) % 100).reshape(shape)
        # Variances and deviations must be positive.
        positive = len(shape) == 1 or name == "standardise/1"
        weights[name] = (1 + wave / 2 if positive else wave / np.sqrt(np.prod(shape[:-1]))).astype(np.float32)
    return weights


def centred_log_probabilities(model):
    """From the stored night's one lead, so that the preprocessing is held too."""
    recording = dsn_lite.read_recording(STORED / "format1" / "nights" / "a.edf")
    signal = recording.read(recording.channels[0].label)
    epochs = model.preprocessing.transform(signal, "EEG", np.zeros(3, bool), NightSpan(recording, None, 0, 3))
    leads = np.stack([np.roll(epochs, lead, axis=0) for lead in range(len(model.channels or "a"))], axis=1)
    found = np.log(predict(KerasRunner(model.build()), model.architecture, leads.astype(np.float32)))
    return found - found.mean(axis=1, keepdims=True)


def _extend_stored_lists():
    path = STORED / "interface.txt"
    path.write_text("".join(f"{line}\n" for line in sorted({*path.read_text().splitlines(), *interface()})))
    path = STORED / "format1" / "networks.json"
    stored = json.loads(path.read_text())
    for name in DISTINCT.keys() - stored.keys():
        model = DISTINCT[name][0]
        shapes = {key: list(variable.shape) for key, variable in model.build().named_variables().items()}
        expected = centred_log_probabilities(dataclasses.replace(model, weights=formula_weights(shapes)))
        stored[name] = {"description": describe(model), "shapes": shapes, "expected": expected.round(5).tolist()}
    path.write_text("{\n" + ",\n".join(f'"{name}": {json.dumps(stored[name])}' for name in sorted(stored)) + "\n}\n")


if __name__ == "__main__":
    _extend_stored_lists()
