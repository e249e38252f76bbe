"""Roughly how large each public set is, for stating costs before any of it is fetched.

They are estimates from each set's signals, rates and hours, and for DOD from its archives. No verdict rests on them.
"""

from dataclasses import dataclass

from dsn_lite.datasets.dataset import PublicDataset


@dataclass(frozen=True)
class Extent:
    """The size of a typical night of a data set.

    Attributes:
        epochs: The number of scored epochs, after the data set's trimming.
        megabytes: The size of its files.
        archived: Its compressed size in megabytes, if the data set comes in an archive.
        nights_a_person: The number of nights of each subject.
        study: A name shared by the data sets that are made of the same recordings.
    """

    epochs: int
    megabytes: float
    archived: float = 0
    nights_a_person: int = 1
    study: str = ""


_USUAL = Extent(1000, 100)
# By the start of a set's name; the first that fits counts.
_EXTENTS = {
    "sleep-edf-2013-in-bed": Extent(980, 50, nights_a_person=2, study="cassette"),
    "sleep-edf-2013": Extent(1085, 50, nights_a_person=2, study="cassette"),
    "sleep-edf-2018-in-bed": Extent(1030, 50, nights_a_person=2, study="cassette"),
    "sleep-edf-2018": Extent(1280, 50, nights_a_person=2, study="cassette"),
    "sleep-edf-telemetry": Extent(970, 25, nights_a_person=2, study="telemetry"),
    "hmc": Extent(910, 112),
    "dublin": Extent(830, 36),
    "dreams": Extent(1010, 280, 140),
    "isruc": Extent(900, 140),
    "cap": Extent(1020, 400),
    "dod-h": Extent(990, 950, 876),
    "dod-o": Extent(970, 720, 658),
    "shhs1": Extent(1010, 40),
    "shhs2": Extent(1190, 60),
    "mesa": Extent(1270, 190),
    "mros": Extent(1370, 400),
    "mass": Extent(960, 450),
}


def extent_of(dataset: PublicDataset) -> Extent:
    return next((extent for start, extent in _EXTENTS.items() if dataset.name.startswith(start)), _USUAL)
