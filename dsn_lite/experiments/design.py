"""Telling trainings and nights apart by their settings and names, without reading a file."""

import json
from typing import Any

from dsn_lite.datasets.dataset import Night, PublicDataset
from dsn_lite.training.job import Job


def design_of(job: Job) -> dict[str, Any]:
    """Describe a job in JSON values. Settings at their defaults are left out, so that a release can add a setting."""
    model, split = job.model, job.split
    design = {
        "label": job.label,
        "model": model.name,
        "network": model.architecture.changed(),
        "preprocessing": model.preprocessing.changed(),
        "leads": [slot.names for slot in model.channels or () if slot.names],
        "recipe": job.recipe.changed(),
        "seed": job.seed,
        "split": {part: sorted(map(portable_name, nights)) for part, nights in split.parts.items()},
        "epochs": split.epochs.to_json() if split.epochs else None,
    }
    return json.loads(json.dumps(design))


def portable_name(night: Night) -> str:
    """Return a name such as `dod-h/<night>/scorer 2`, which says how a night is read, alike on every machine."""
    scorer = getattr(night.dataset, "scorer", None)
    if not isinstance(night.dataset, PublicDataset) and (rank := night.scoring.stem.rpartition(".")[2]).isdigit():
        scorer = int(rank) - 1  # a simulated scorer
    parts = [night.dataset.name, night.name, *night.kinds]
    parts += [] if night.lead is None else [f"lead {night.lead + 1}"]
    parts += [] if scorer is None else [f"scorer {scorer + 1}"]
    return "/".join(parts)
