"""The eight data sets of section III-A1, with the leads that the authors took, and Table II's columns."""

from dataclasses import replace
from functools import partial

from dsn_lite.datasets.catalogue import public_dataset
from dsn_lite.datasets.public.mass import DREEM_MONTAGE
from dsn_lite.experiments.studies import DatasetSpec
from dsn_lite.papers.robustsleepnet.lists import ranked_names
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.montage import channel_specs

_MROS = (
    *channel_specs(Kind.EEG, "C4-M1", "C3-M2", "C4-E1", "C4-E2"),
    *channel_specs(Kind.EOG, "E1+E2"),
    *channel_specs(Kind.EMG, "RChin", "LChin", optional=True),
)
_CAP = (
    *channel_specs(Kind.EEG, "C4-A1|C3-A2"),
    *channel_specs(Kind.EEG, "F3-C3|F4-C4|FP1-F3|FP2-F4", optional=True),
    *channel_specs(Kind.EOG, "ROC-LOC", optional=True),
)

SETS = {
    "DOD-O": DatasetSpec(("dod-o",), "e"),
    "DOD-H": DatasetSpec(("dod-h",), "a"),
    "MASS": DatasetSpec(("mass-ss1", "mass-ss3"), "c", montage=DREEM_MONTAGE),
    "Sleep-EDF": DatasetSpec(
        ("sleep-edf-2018", "sleep-edf-telemetry"), "d", montage=public_dataset("sleep-edf-2018").montage
    ),
    "MrOS": DatasetSpec(("mros2",), "f", 586, _MROS, listed=partial(ranked_names, "mros")),
    # Their 2,053 include the two with damaged scoring, which our reader leaves out.
    "MESA": DatasetSpec(("mesa",), "a", 2053 - 2, listed=partial(ranked_names, "mesa")),
    "SHHS": DatasetSpec(("shhs2",), "c"),
    "CAP": DatasetSpec(("cap",), "b", montage=_CAP, without=("nfle25", "nfle33")),
}
LARGE = ("MrOS", "MESA", "SHHS")


def _sleep_edf(*names: str) -> tuple[str, DatasetSpec]:
    return "Sleep-EDF", replace(SETS["Sleep-EDF"], names=tuple(f"sleep-edf-{name}" for name in names))


# Each column of Table II: the set that its direct-transfer model must not see, and its nights.
COLUMNS = {title: (title, wanted) for title, wanted in SETS.items()} | {
    "MASS SS1": ("MASS", replace(SETS["MASS"], names=("mass-ss1",))),
    "MASS SS3": ("MASS", replace(SETS["MASS"], names=("mass-ss3",))),
    "SC 39": _sleep_edf("2013"),
    "SC 39 in bed": _sleep_edf("2013-in-bed"),
    "SC 153": _sleep_edf("2018"),
    "SC 153 in bed": _sleep_edf("2018-in-bed"),
    "ST": _sleep_edf("telemetry"),
    "ST in bed": _sleep_edf("telemetry-in-bed"),
    "Sleep-EDF in bed": _sleep_edf("2018-in-bed", "telemetry-in-bed"),
}


def authors_name(title: str) -> str:
    """As in their result files and the names of their models."""
    return title.lower().replace("dod-", "dod").replace("-", "_")
