"""What follows from the nights' stages, the authors' own or Sleep-EDF's, and from the built network."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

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
from dsn_lite.papers.deepsleepnet_lite.results.prepared_nights import Stages, authors_nights
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED, Hypnogram, W
from dsn_lite.scorings import read_hypnogram

SHEET = "sleep-edfx/SC-subjects.xls"
Nights = dict[str, Stages]  # the scored epochs, by names such as SC4001

_DATASETS = {dataset.name: dataset for dataset in sleep_edf.DATASETS}
_SMALL_IN_BED, _LARGE_IN_BED = "2013 in bed", "2018 in bed"
_COUNTS = [*STAGES, "Total", *(f"{stage} %" for stage in STAGES)]
_ONE_FOLD = Cause(
    "matrix-of-one-fold",
    "Table I fits one fold's nights, not the whole set",
    "It fits the in-bed nights without subject 0, whom the first fold tests; the authors' program loads "
    "one matrix a fold.",
)
_IN_BED = Cause(
    "in-bed-cut",
    "Table II's in-bed counts fit no cut that we can name",
    "The authors cut the nights in another way than the toolbox that they cite, whose lights go on 15 minutes after "
    f"the last awakening: the printed counts have more wake and less sleep. Their {DATA.name} holds their cut.",
    Impact.NUMBER,
)
_OTHER_NIGHTS = Cause("epoch-counts", "Table II does not count these nights", "Another trim.", Impact.NUMBER)


def check_table1(context: Context) -> Values:
    """The paper does not name the trim. Ours with 30 minutes of wake comes nearest."""
    matrix, note = conditional_matrix(_nights(context, SMALL).values())[W], "From the 39 nights, trimmed to ±30 min."
    of_fold = None
    with suppress(MissingDataError):
        in_bed = _nights(context, _SMALL_IN_BED)
        of_fold = conditional_matrix(stages for name, stages in in_bed.items() if not name.startswith("SC400"))[W]
    return {
        (STAGES[row], f"Next {STAGES[column]}"): Value(
            number, Evidence.ARTIFACTS, 0, note, _ONE_FOLD, explained=None if of_fold is None else of_fold[row, column]
        )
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


def _as_we_cut(variant: str, context: Context) -> Nights:
    found, missing, cause = context.once(_sleep_edf_files)
    dataset, paths = _DATASETS[VARIANTS[variant]], _scorings(variant)
    needed = [*paths, SHEET] if dataset.trim == "in-bed" else paths
    if lacking := [artifact for artifact in missing if artifact.path in needed]:
        raise report_missing(lacking, context.data, cause)
    read, files = context.once(_reader), [found[path] for path in paths]
    trimmed = {file.name[:6]: dataset.trimmed(file, read).stages for file in files}
    return {name: stages[stages != UNSCORED] for name, stages in trimmed.items()}


def _as_they_cut(variant: str, context: Context) -> Nights:
    nights = authors_nights(variant, context.data)
    if len(nights) != night_count(variant):
        raise MissingDataError(f"Only {len(nights)} of its {night_count(variant)} nights are here. {DATA.remedy}")
    return nights


# One function for each variant, by which a context remembers its nights.
_OURS = {variant: partial(_as_we_cut, variant) for variant in VARIANTS}
_THEIRS = {variant: partial(_as_they_cut, variant) for variant in VARIANTS}


def _best_nights(context: Context, variant: str) -> tuple[Nights, str]:
    """The authors' own; else ours, with what keeps theirs from being used."""
    try:
        return context.once(_THEIRS[variant]), ""
    except MissingDataError as error:
        remark = f"The authors' {DATA.name} would settle it. {error}"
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
    if why_ours and variant in (_SMALL_IN_BED, _LARGE_IN_BED):
        note = f"From {source}, from lights off to 15 min after sleep. {why_ours}"
        # The toolbox that the paper cites for this cut is older than the 2018 set.
        doubt = "The set records no lights-on time, so the cut is our guess." if variant == _LARGE_IN_BED else ""
        value = replace(value, note=note, cause=_IN_BED, doubt=doubt)
    counts = np.bincount(np.concatenate(list(nights.values())), minlength=len(STAGES))
    return [replace(value, number=number) for number in (*counts, counts.sum(), *(100 * counts / counts.sum()))]


def _scorings(variant: str) -> list[str]:
    pattern = re.compile(rf"/{_DATASETS[VARIANTS[variant]].records}..-Hypnogram")
    return list(filter(pattern.search, artifacts()))
