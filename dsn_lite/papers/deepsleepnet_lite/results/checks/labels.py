"""What follows from the nights' stages, the authors' own or Sleep-EDF's, and from the built network."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from dsn_lite._util.sources import note_sources
from dsn_lite.claims.ledger import Cause, Cell, Evidence, Impact, Unchecked, Value
from dsn_lite.claims.table import Context, Values
from dsn_lite.datasets.downloads.manifest import Artifact, artifacts, obtain_available, report_missing
from dsn_lite.datasets.public import sleep_edf
from dsn_lite.errors import MissingDataError
from dsn_lite.methods import conditional_matrix
from dsn_lite.models.sizes import trainable_parameters
from dsn_lite.papers.deepsleepnet_lite.archives import DATA
from dsn_lite.papers.deepsleepnet_lite.recipe import SMOOTHINGS
from dsn_lite.papers.deepsleepnet_lite.results.columns import BEST, QUERIED_SHARE, SMALL, VARIANTS
from dsn_lite.papers.deepsleepnet_lite.results.prepared_nights import authors_nights
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Hypnogram, Stages, W
from dsn_lite.scorings import read_hypnogram

SHEET = "sleep-edfx/SC-subjects.xls"
Nights = dict[str, Stages]  # the scored epochs, by names such as SC4001

_DATASETS = {dataset.name: dataset for dataset in sleep_edf.DATASETS}
_SMALL_IN_BED, _LARGE_IN_BED = "2013 in bed", "2018 in bed"
_COUNTS = [*STAGES, "Total", *(f"{stage} %" for stage in STAGES)]
_IN_BED = Cause(
    "in-bed-cut",
    "Table II's in-bed nights have less sleep than Sleep-EDF's",
    "The printed row has fewer epochs of sleep than lie between lights off and the last awakening, so the authors' cut "
    "drops some sleep. We do not know their cut, and the toolbox that they cite does not give it.",
    Impact.NUMBER,
)
_TRIM = "The paper does not say which trim or which nights it counted, so ours are a guess."
_LIGHTS_ON = "The set records no lights-on time, so the cut is our guess."
_OTHER_NIGHTS = Cause("epoch-counts", "Table II does not count these nights", "Another trim.", Impact.NUMBER)


def check_table1(context: Context) -> Values:
    """The paper does not name the trim. Ours with 30 minutes of wake comes nearest."""
    matrix, note = conditional_matrix(_nights(context, SMALL).values())[W], "From the 39 nights, trimmed to ±30 min."
    return {
        (STAGES[row], f"Next {STAGES[column]}"): Value(number, Evidence.ARTIFACTS, note=note, doubt=_TRIM)
        for (row, column), number in np.ndenumerate(matrix)
    }


def check_table2(context: Context) -> Values:
    return {
        (variant, column): value
        for variant in VARIANTS
        for column, value in zip(_COUNTS, _counts(context, variant), strict=True)
    }


def check_figure4(context: Context) -> Values:
    try:
        lengths = [len(night) for night in _nights(context, SMALL).values()]
    except MissingDataError:
        return {}
    queried = QUERIED_SHARE * float(np.mean(lengths))
    return {("5% of a night", "Epochs"): Value(queried, Evidence.ARTIFACTS, note="From the 39 nights' stages.")}


def subject_count(variant: str) -> int:
    """From the names in the set's list of files."""
    return len({PurePosixPath(path).name[:5] for path in _scorings(variant)})


def night_count(variant: str) -> int:
    return len(_scorings(variant))


def parameter_counts() -> dict[Cell, Value]:
    count = trainable_parameters(SMOOTHINGS[BEST].model)
    return {
        (variant, "Parameters"): Value(count, Evidence.ARTIFACTS, note="Trainable, in our network.")
        for variant in VARIANTS
    }


def _sleep_edf_files(context: Context) -> tuple[dict[str, Path], list[Artifact], str]:
    wanted = [artifact for path, artifact in artifacts().items() if re.match(r"sleep-edfx/(.*/)?SC", path)]
    return obtain_available(wanted, context.data)


def _reader(_: Context) -> Callable[[Path], Hypnogram]:
    """The four variants are cuts of the same files."""
    return cache(read_hypnogram)


def hypnograms(variant: str, context: Context) -> dict[str, tuple[Stages, Stages]]:
    """For each night, all its stages, and the same with those outside the variant's cut unscored."""
    present, missing, cause = context.once(_sleep_edf_files)
    dataset, paths = _DATASETS[VARIANTS[variant]], _scorings(variant)
    needed = [*paths, SHEET] if dataset.trim == "in-bed" else paths
    if lacking := [artifact for artifact in missing if artifact.path in needed]:
        raise report_missing(lacking, context.data, cause)
    read, files = context.once(_reader), [present[path] for path in paths]
    return {file.name[:6]: (read(file).stages, dataset.trimmed(file, read).stages) for file in files}


def _as_we_cut(variant: str, context: Context) -> Nights:
    return {name: cut[cut != UNSCORED] for name, (_, cut) in hypnograms(variant, context).items()}


def _as_they_cut(variant: str, context: Context) -> Nights:
    nights = authors_nights(variant, context.data)
    if len(nights) != night_count(variant):
        raise MissingDataError(f"Only {len(nights)} of its {night_count(variant)} nights are here. {DATA.remedy}")
    note_sources([DATA.link])
    return nights


# One function for each variant, by which a context remembers its nights.
_OURS = {variant: partial(_as_we_cut, variant) for variant in VARIANTS}
_THEIRS = {variant: partial(_as_they_cut, variant) for variant in VARIANTS}


def _best_nights(context: Context, variant: str) -> tuple[Nights, str]:
    """The authors' own; else ours, with what keeps theirs from being used."""
    try:
        return context.once(_THEIRS[variant]), ""
    except MissingDataError as error:
        remark = f"The authors' own nights would settle it; their {DATA.name} probably lacks the in-bed cut. {error}"
    try:
        return context.once(_OURS[variant]), remark
    except MissingDataError as error:
        raise MissingDataError(f"{error} {remark}") from None


def _nights(context: Context, variant: str) -> Nights:
    return _best_nights(context, variant)[0]


def _counts(context: Context, variant: str) -> list[Value | Unchecked]:
    """A row of Table II."""
    try:
        nights, why_ours = _best_nights(context, variant)
    except MissingDataError as error:
        return [Unchecked(f"The row needs every hypnogram. {error}")] * len(_COUNTS)
    source = f"the {len(nights)} hypnograms" if why_ours else f"the authors' {len(nights)} nights"
    value = Value(0, Evidence.ARTIFACTS, note=f"From {source}.", cause=_OTHER_NIGHTS)
    counts = np.bincount(np.concatenate(list(nights.values())), minlength=len(STAGES))
    numbers = dict(zip(_COUNTS, (*counts, counts.sum(), *(100 * counts / counts.sum())), strict=True))
    if not why_ours or variant not in (_SMALL_IN_BED, _LARGE_IN_BED):
        return [replace(value, number=number) for number in numbers.values()]
    value = replace(value, note=f"From {source}, from lights off to 15 min after sleep. {why_ours}", cause=_IN_BED)
    # Only the sleep does not depend on when the lights go on. The toolbox that is cited is older than the 2018 set.
    sure = STAGES[1:] if variant == _SMALL_IN_BED else ()
    return [replace(value, number=number, doubt="" if name in sure else _LIGHTS_ON) for name, number in numbers.items()]


def _scorings(variant: str) -> list[str]:
    pattern = re.compile(rf"/{_DATASETS[VARIANTS[variant]].records}..-Hypnogram")
    return list(filter(pattern.search, artifacts()))
