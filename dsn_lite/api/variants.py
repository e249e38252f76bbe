"""The variants of an ablation: each model with each combination of the varied settings, and their names."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite.api.trainable import ModelSource, Trainable, is_path, trainable
from dsn_lite.errors import InputError
from dsn_lite.training.recipe import parse_value

Models = ModelSource | Sequence[ModelSource] | Mapping[str, ModelSource]


def variants_of(
    models: Models,
    vary: Mapping[str, Sequence[Any]],
    start: ModelSource | None,
    shared: Mapping[str, Any],
    data: Path,
    *,
    quietly: bool,
) -> dict[str, Trainable]:
    """Resolve each variant. Its name is such as `smoothing=none`, after its model's if there are several."""
    named, combinations = _named(models), _combinations(vary, shared)
    shows_model = len(named) > 1 or not vary or isinstance(models, Mapping)
    variants: dict[str, Trainable] = {}
    for (model_name, model), varied in product(named.items(), combinations):
        parts = [f"{setting}={_written(value)}" for setting, value in varied.items()]
        name = ", ".join([model_name, *parts] if shows_model else parts)
        if name in variants:
            raise InputError(f"The variant {name} is given twice. Give each value once.")
        variants[name] = trainable(model, start, {**shared, **varied}, data, quietly=quietly)
    return variants


def _named(models: Models) -> dict[str, ModelSource]:
    if isinstance(models, Mapping):
        names, sources = [str(name).strip() for name in models], list(models.values())
    else:
        sources = list(models) if isinstance(models, list | tuple) else [models]
        short = list(map(_short_name, sources))
        names = [
            os.fspath(source) if short.count(name) > 1 and isinstance(source, str | os.PathLike) else name
            for source, name in zip(sources, short, strict=True)
        ]
    if not names or not all(names) or len(set(names)) < len(names):
        raise InputError(
            f"The models are named {', '.join(map(repr, names)) or 'nowhere'}. Give one or more, each with a name of "
            'its own, as in {"paper": "deepsleepnet-lite", "mine": model}.'
        )
    return dict(zip(names, sources, strict=True))


def _short_name(source: Any) -> str:
    source = getattr(source, "folder", source)
    if not isinstance(source, str | os.PathLike):
        return str(getattr(source, "name", "model"))
    return (Path(source).stem or os.fspath(source)) if is_path(os.fspath(source)) else os.fspath(source)


def _combinations(vary: Mapping[str, Sequence[Any]], shared: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping):
        raise InputError('Give `vary` as a dictionary, such as {"dropout": [0.3, 0.5]}.')
    choices = {}
    for setting, values in vary.items():
        choices[setting] = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
        if not choices[setting]:
            raise InputError(f"{setting} cannot be varied over {values!r}. Give a list of one value or more.")
        if setting in shared:
            raise InputError(f"{setting} is both varied and set for all variants. Leave one out.")
    return [
        {
            setting: parse_value(value) if isinstance(value, str) else value
            for setting, value in zip(choices, values, strict=True)
        }
        for values in product(*choices.values())
    ]


def _written(value: Any) -> str:
    """Write a value as `--vary` takes it."""
    return str(np.asarray(value).tolist()).lower().replace(" ", "")
