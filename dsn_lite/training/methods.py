"""`methods.md`: a paragraph on how a model was trained, for a paper or a thesis, written from the runs' records."""

import inspect
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from dsn_lite._util.console import counted
from dsn_lite._util.outputs import own_outputs, write_text
from dsn_lite.datasets.dataset import abridged
from dsn_lite.datasets.simulator.nights import is_simulated
from dsn_lite.errors import InputError, warn
from dsn_lite.models.description import described
from dsn_lite.models.model import Model
from dsn_lite.models.own import OwnArchitecture
from dsn_lite.report.markup import markdown_text
from dsn_lite.training.recipe import Recipe

FILE_NAME = "methods.md"
Records = Sequence[Mapping[str, Any]]  # of the folds and seeds of one model

_PAPERS = Path(__file__).parents[1] / "papers"
_UNCERTAINTY_PAPER = _PAPERS / "deepsleepnet_lite"  # for label smoothing, Monte Carlo dropout and their measures
_PARTS = {"train": "training", "validation": "validation", "test": "test"}
_MOST_LEADS = 12
_ALWAYS_STATED = ("learning_rate", "batch_size", "max_passes", "smoothing", "alpha", "context", "the network")
_OPTIMIZERS = {"adam": "Adam", "amsgrad": "AMSGrad", "sgd": "stochastic gradient descent with a momentum of 0.9"}
_MONITORS = {"loss": "loss", "accuracy": "accuracy", "weighted_f1": "weighted F1", "macro_f1": "macro F1 by night"}
_LIBRARIES = {"tensorflow": "TensorFlow", "jax": "JAX", "torch": "PyTorch", "keras": "Keras", "python": "Python"}


def write_methods(folder: Path, text: str) -> None:
    """Write the file. One that the user has edited is kept, and does not stop the work."""
    path = folder / FILE_NAME
    try:
        if not (path.is_file() and path.read_bytes() == text.encode(errors="replace")):
            with own_outputs():
                write_text(path, text)
    except (InputError, OSError) as error:
        warn(f"The methods paragraph is not written: {error}")


def describe_methods(
    variants: Mapping[str, Records], comparison: str = "", command: str = "", samples: int | None = None
) -> str:
    """Describe the first variant in full, and of the others what differs. Citations are in Pandoc's form."""
    (baseline, records), *others = variants.items()
    everything = [record for own in variants.values() for record in own]
    first = list(_training(records))
    sentences = [*_nights(records), *([f"The baseline was “{baseline}”."] if others else []), *first]
    for name, own in others:
        if changed := [sentence for sentence in _training(own) if sentence not in first]:
            clauses = (sentence[0].lower() + sentence[1:].removesuffix(".") for sentence in changed)
            sentences.append(f"In the variant “{name}”, {'; '.join(clauses)}.")
    samples = min(record.get("samples", 0) for record in everything) if samples is None else samples
    if samples:
        sentences.append(f"Monte Carlo dropout {_cite(_UNCERTAINTY_PAPER)} averaged {samples} samples of each epoch.")
    paragraph = " ".join(filter(None, [*sentences, *_course(everything), comparison, _software(everything)]))
    commands = [command] if command else _distinct(record.get("command") for record in everything)
    parts = ["# Methods", _as_markdown(paragraph)]
    if commands:
        parts += ["## Command", "\n".join(f"    {line}" for text in commands for line in text.splitlines())]
    if entries := [entry for entry in map(_bibtex, sorted(_PAPERS.iterdir())) if entry and _key(entry) in paragraph]:
        parts += ["## References", "```bibtex\n" + "\n".join(entries) + "```"]
    return "\n\n".join(parts) + "\n"


def _nights(records: Records) -> Iterator[str]:
    splits = [record["split"] for record in records]
    nights = {night["key"]: night for split in splits for part in split.values() for night in part}
    subjects = {night["subject"] for night in nights.values()}
    kind = "SIMULATED night" if any(is_simulated(night["name"]) for night in nights.values()) else "night"
    sets = _distinct(name for record in records for name in record.get("data_sets", ()))
    origin = f", from {_listed(sets)}" if sets else ""
    yield f"The data were {counted(len(nights), kind)} of {counted(len(subjects), 'subject')}{origin}."
    if unknown := max(record.get("unknown_subjects", 0) for record in records):
        yield f"For {counted(unknown, 'night')} the subject was unknown, and each counted as a different person."
    if left_out := {key for record in records for key in record["left_out"]} & nights.keys():
        yield f"Of the nights, {len(left_out)} could not be read."
    if any(record.get("labels", {}).get("model_labelled") for record in records):
        yield "Some of the training epochs were model-labelled, and no person had checked them."
    if by_epoch := records[0].get("epoch_split"):
        yield (
            f"The split was by epoch, so the same people were on every side: {by_epoch['test']:.0%} for testing, and "
            f"{by_epoch['validation']:.0%} of the rest for validation."
        )
        return
    sizes = [f"{_span(len(split[part]) for split in splits)} {use}" for part, use in _PARTS.items()]
    folds = records[0].get("folds")
    design = f"Each of the {folds} folds had" if len(records) > 1 else "The run had"
    yield f"The nights were split by subject. {design} {_listed(sizes)} nights."


def _training(records: Records) -> Iterator[str]:
    """Describe what the user chose, one matter to a sentence, so that variants can be told apart by sentences."""
    record = records[0]
    model = described(record["model"])
    if leads := sorted({(lead["kind"], lead["name"]) for one in records for lead in one.get("leads", ())}):
        names = [name if kind in name else f"{name} ({kind})" for kind, name in leads]
        yield f"The input was {abridged(names, _MOST_LEADS)}, in epochs of 30 s."
    yield model.preprocessing.description
    yield _network(model, record)
    if not record["split"]["train"]:
        yield "Its released weights were used without training."
        return
    if record.get("fine_tuned", bool(record["starting_weights"])):
        yield "It was fine-tuned from trained weights."
    yield from _recipe(Recipe.from_json(record["recipe"]), model, bool(record["split"]["validation"]))
    stated = (*_ALWAYS_STATED, *model.sizes())
    if others := [one for one in record.get("differences", ()) if one.partition(" is ")[0] not in stated]:
        yield f"Unlike in the paper, {_listed(others)}."


def _network(model: Model, record: Mapping[str, Any]) -> str:
    paper = _cite(Path(inspect.getfile(type(model.preprocessing))).parent)
    if isinstance(model.architecture, OwnArchitecture):
        network = f"our own, with the preprocessing and training of {model.architecture.like} {paper}"
    else:
        network = f"{'an edited ' * bool(model.edited)}{model.architecture.kind} {paper}"
    sizes = record.get("sizes", model.sizes()) or {"context": model.architecture.context}
    settings = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in sizes.items() if value is not None)
    count = (
        f", with {record['trainable_parameters']:,} trainable parameters" if "trainable_parameters" in record else ""
    )
    return f"The network was {network.strip()} ({settings}){count}."


def _recipe(recipe: Recipe, model: Model, validates: bool) -> Iterator[str]:
    optimizer = "our own optimiser" if model.optimizer else _OPTIMIZERS[recipe.optimizer]
    decay = f", which fell to a tenth every {recipe.decay_every} passes," if recipe.decay_every else ""
    passes = counted(recipe.max_passes, "pass", "passes")
    steps = f" of at most {recipe.max_steps} batches" if recipe.max_steps else ""
    yield (
        f"It was trained with {optimizer} at a learning rate of {recipe.learning_rate:g}{decay} on batches of "
        f"{recipe.batch_size} windows, for at most {passes}{steps} over the training set."
    )
    smoothing = "without label smoothing"
    if recipe.smoothing:
        smoothing = f"with {recipe.smoothing} label smoothing {_cite(_UNCERTAINTY_PAPER)} of weight {recipe.alpha:g}"
    yield f"The loss was {'our own' if model.loss else 'the cross-entropy'}, {smoothing}."
    if recipe.smoothing == "conditional" and recipe.counts_everything:
        yield "The smoothing's matrix was counted over all nights, the test nights included."
    if recipe.weighs_by_rarity:
        yield "Each stage was weighted by one over the square root of its count."
    elif set(recipe.stage_weights) != {1}:
        yield f"W, N1, N2, N3 and REM were weighted {_listed([f'{weight:g}' for weight in recipe.stage_weights])}."
    if recipe.balance:
        yield "The rarer stages were oversampled to the size of the largest, from their windows and those negated."
    if recipe.channel_dropout:
        yield f"With a chance of {recipe.channel_dropout:g}, some of a window's leads were set to zero."
    if recipe.channel_count:
        yield "Each batch had a random number of leads."
    if validates and recipe.monitor in _MONITORS:
        yield (
            f"The weights with the best validation {_MONITORS[recipe.monitor]} were kept, with "
            f"{counted(recipe.validations_per_pass, 'validation')} a pass and a patience of {recipe.patience}."
        )


def _course(records: Records) -> Iterator[str]:
    if trained := [record for record in records if record.get("history")]:
        seeds = [str(seed) for seed in sorted({record["seed"] for record in trained})]
        passes = _span(round(record["history"][-1]["pass"], 1) for record in trained)
        noun = "seeds" if len(seeds) > 1 else "seed"
        unit = "pass" if passes == "1" else "passes"
        yield f"Training used the {noun} {_listed(seeds)}, and ran for {passes} {unit}."


def _software(records: Records) -> str:
    versions = _distinct(
        f"{_LIBRARIES.get(name, name)} {number}"
        for record in records
        for name, number in record.get("versions", {}).items()
        if name not in ("numpy", "scipy")
    )
    if not versions:
        return ""
    precisions = _distinct(record.get("precision") for record in records)
    dates = sorted(_distinct(record.get("date") for record in records))
    when = "" if not dates else f", on {dates[0]}" if len(dates) == 1 else f", from {dates[0]} to {dates[-1]}"
    return f"It ran with {_listed(versions)}, in {_listed(precisions)} precision{when}."


def _bibtex(paper: Path) -> str:
    entry = paper / "citation.bib"
    return entry.read_text(encoding="utf-8") if entry.is_file() else ""


def _key(entry: str) -> str:
    return f"[@{entry.partition('{')[2].partition(',')[0]}]"


def _cite(paper: Path) -> str:
    return _key(entry) if (entry := _bibtex(paper)) else ""


def _as_markdown(paragraph: str) -> str:
    """Escape the names of nights, leads and variants, but not the citations."""
    return re.sub(r"\\\[(@\w+)\\\]", r"[\1]", markdown_text(paragraph))


def _distinct(texts: Iterable[str | None]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _span(numbers: Iterable[float]) -> str:
    ordered = sorted(numbers)
    return f"{ordered[0]:g}" if ordered[0] == ordered[-1] else f"{ordered[0]:g} to {ordered[-1]:g}"
