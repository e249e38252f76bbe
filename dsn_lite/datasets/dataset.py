"""Nights and data sets. A data set knows how to find its nights and how to read their scorings."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dsn_lite._util.folders import walk_files
from dsn_lite.datasets.downloads.hosts import Host
from dsn_lite.datasets.in_memory import ScoredArrays, scored_arrays, subject_in_memory
from dsn_lite.errors import InputError, MissingDataError, warn
from dsn_lite.recordings.channels import Kind
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.hypnogram import Hypnogram
from dsn_lite.recordings.joined import open_parts
from dsn_lite.recordings.montage import ChannelSpec, resolve_montage, split_names
from dsn_lite.recordings.recording import Recording
from dsn_lite.recordings.selection import AvailableLeads, offer
from dsn_lite.recordings.snapshot import take_snapshot
from dsn_lite.scorings import fit_to_recording, read_hypnogram
from dsn_lite.scorings.time.alignment import check_overhang


@dataclass(frozen=True)
class Night:
    """A recording with its scoring, as `find_nights` and `Night.from_arrays` return it.

    Attributes:
        name: What results and messages call the night.
        subject: Whose night it is. One subject's nights never fall on both sides of a split by subject.
        signals: The path of the recording. A night from memory has no files, so there it is only a name.
        scoring: The path of the scoring, or such a name.
        channels: The leads that were chosen for this night. If it is empty, the usual ones are read.
        column: The column or scorer that was chosen in the scoring, or None.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> night = dsn_lite.find_nights("nights")[0]
        >>> len(night.hypnogram(night.open()))
        30
    """

    dataset: "Dataset" = field(repr=False, hash=False)
    name: str
    subject: str
    signals: Path
    scoring: Path
    channels: tuple[str, ...] = ()  # the user's choice, in place of the set's montage
    kinds: tuple[Kind, ...] = ()  # if given, only the leads of these kinds are used
    lead: int | None = None  # if given, the index of the only one of those leads that is used
    column: str | None = None  # the user's choice among the scoring's columns or scorers
    _further: tuple[Path, ...] = field(default=(), repr=False)  # the other files, if the recording has several
    _study: str = field(default="", repr=False)  # the public data set that the subject's name comes from, if any
    # what identified the subject of a user's own night, for messages
    _subject_source: str = field(default="", repr=False)
    _arrays: ScoredArrays | None = field(default=None, repr=False)  # the data of a night in memory, which has no files

    @classmethod
    def from_arrays(
        cls,
        signals: Any,
        stages: Any,
        *,
        rate: float | None = None,
        labels: str | Sequence[str] | None = None,
        unit: str | Sequence[str] | None = None,
        name: str | None = None,
        subject: str | int | None = None,
    ) -> "Night":
        """Make a night from signals in memory. A list of such nights serves wherever a folder of nights does.

        The night keeps a copy, so later changes to your arrays do not reach it.

        Args:
            signals: An array of shape (channels, samples) or (epochs, channels, samples), or an MNE `Raw` or `Epochs`.
                NaN in all leads marks a gap, whose epochs count as unscored.
            stages: One stage for each 30 s epoch, as 0 to 4 for W, N1, N2, N3 and REM or as their names, with -1, "?"
                or NaN for none. A `Hypnogram` serves too.
            rate: The sampling rate of an array, in Hz. MNE's objects bring their own rate, labels and unit.
            labels: The label of each channel of an array, such as `["C4-M1", "E1-M2"]`.
            unit: The unit of an array, such as "uV", or a list with one unit for each channel.
            name: What results and messages call the night. The default is "night-" and a hash of its signals.
            subject: Whose night it is. By default it is read from a BIDS name or a public data set's name, on the night
                or on the file of a `Raw`. Failing that, the night counts as a subject of its own.

        Returns:
            The `Night`.

        Raises:
            InputError: If the shape, the rate, the labels and the stages do not fit each other.

        Example:
            >>> import numpy as np
            >>> import dsn_lite
            >>> eeg = np.random.default_rng(0).normal(0, 20, (1, 9000))  # three epochs of one lead
            >>> night = dsn_lite.Night.from_arrays(eeg, ["W", "N1", "N2"], rate=100, labels=["C4-M1"], unit="uV")
            >>> night.open().duration
            90.0
        """
        try:
            arrays = scored_arrays(take_snapshot(signals, rate, labels, unit), stages)
        except InputError as error:
            raise InputError(f"{name or 'Night.from_arrays'}: {error}") from error
        name = ("" if name is None else str(name).strip()) or f"night-{arrays.signals.content[:8]}"
        person, shown_as = subject_in_memory(subject, name, signals), Path(f"<{name}>")
        return cls(
            InMemory(),
            name,
            person.name or name,
            signals=shown_as,
            scoring=shown_as,
            _study=person.study,
            _subject_source=person.source,
            _arrays=arrays,
        )

    @property
    def _files(self) -> list[Path]:
        return [self.signals, *self._further]

    def open(self) -> Recording:
        """Return the night's `Recording`."""
        if self._arrays:
            return self._arrays.signals.open(self.signals)
        return open_parts(self._files) if self._further else self.dataset.open(self.signals)

    def hypnogram(self, recording: Recording) -> Hypnogram:
        """Read the night's scoring.

        Args:
            recording: The night's recording, from `open`.

        Returns:
            A `Hypnogram` with one stage for each whole epoch of the recording.
        """
        return self._arrays.hypnogram if self._arrays else self.dataset.score(self, recording)

    def offer(self, recording: Recording) -> AvailableLeads:
        if self.channels or not self.dataset.montage:
            whole = offer(recording, split_names(recording, self.channels))
        else:
            whole = AvailableLeads(tuple(resolve_montage(recording, self.dataset.montage_with_aliases())))
        kept = tuple(lead for lead in whole.derivations if lead.kind in self.kinds or not self.kinds)
        return AvailableLeads(kept if self.lead is None else kept[self.lead : self.lead + 1], whole.named)


@dataclass(frozen=True, kw_only=True)
class Dataset(ABC):
    """How to read one data set.

    Attributes:
        montage: Its leads, with the preferred one of each kind first. If it is empty, leads are chosen by label.
        mains: The power grid's frequency in Hz, if known.
        codes: The code table of its scorings, if they are bare integers.
    """

    name: str
    montage: tuple[ChannelSpec, ...] = ()
    mains: float | None = None
    codes: str | None = None

    @abstractmethod
    def find(self, files: list[Path]) -> Iterable[Night]:
        """Find the data set's nights among all the files of its folder."""

    def score(self, night: Night, recording: Recording) -> Hypnogram:
        """Read a night's scoring. By default its onsets count from the recording's start, whatever its header says."""
        hypnogram = read_hypnogram(night.scoring, codes=self.codes, column=night.column)
        check_overhang(night.scoring, hypnogram, recording)
        return fit_to_recording(hypnogram, recording)

    def montage_with_aliases(self) -> tuple[ChannelSpec, ...]:
        """Return the montage with further spellings of its labels.

        They are added here because `montage` is hashed into a run's identity, and so must not change.
        """
        return tuple(self.montage or ())

    def open(self, signals: Path) -> Recording:
        return read_recording(signals)

    def nights_in(self, *folders: Path) -> list[Night]:
        nights: dict[str, Night] = {}
        for night in self.find([file for folder in folders for file in walk_files(folder)]):
            first = nights.setdefault(night.name, night)
            if not first.signals.samefile(night.signals):
                raise InputError(f"{first.signals} and {night.signals} are the same night of {self.name}. Remove one.")
        return [nights[name] for name in sorted(nights)]

    def paired(
        self, recordings: Iterable[tuple[str, str, Path]], scoring_of: Callable[[Path], Path | None]
    ) -> Iterator[Night]:
        """Pair each (name, subject, file) with its scoring, and warn about the recordings that have none."""
        unscored, found = [], []
        for name, subject, signals in recordings:
            found.append(signals)
            if (scoring := scoring_of(signals)) is None:
                unscored.append(signals)
            else:
                yield Night(self, name, subject, signals, scoring)
        self.warn_of_unscored(unscored, found)

    def warn_of_unscored(self, unscored: list[Path], recordings: list[Path]) -> None:
        """Warn about recordings without a scoring. Each is shown by its file name, or by its path if that is shared."""
        file_names = Counter(file.name for file in recordings)
        if unscored:
            shown = [file.name if file_names[file.name] == 1 else str(file) for file in unscored]
            warn(f"{self.name}: left out for want of a scoring: {abridged(shown)}.")


@dataclass(frozen=True, kw_only=True)
class InMemory(Dataset):
    """The data set of the nights from `Night.from_arrays`, which bring their own signals and stages."""

    name: str = "arrays"

    def find(self, files: list[Path]) -> Iterable[Night]:
        return ()


@dataclass(frozen=True)
class Origin:
    """Where a public data set comes from.

    Attributes:
        folders: The names that its folder may have in the data folder. It is fetched into the first.
        access: How to get it, if it cannot be fetched.
        needs_agreement: Whether its users sign an agreement that limits what they may share.
    """

    folders: tuple[str, ...]
    page: str
    licence: str
    access: str = ""
    needs_agreement: bool = False

    def present(self, data: Path) -> list[Path]:
        """Return its folders in the data folder, including those where `wget -r` puts PhysioNet's files."""
        parents = (data, data / "physionet.org" / "files")
        candidates = (child for parent in parents if parent.is_dir() for child in sorted(parent.iterdir()))
        return [child for child in candidates if child.name.lower() in self.folders and child.is_dir()]


@dataclass(frozen=True, kw_only=True)
class PublicDataset(Dataset):
    origin: Origin
    size: int  # nights in the complete set
    host: Host | None = None  # None for a set that must be downloaded by hand

    def available(self, data: Path) -> list[Night]:
        return self.nights_in(*self.origin.present(data))

    def nights(self, data: Path) -> list[Night]:
        if not (present := self.available(data)):
            raise MissingDataError(
                f"No night of {self.name} is in {data / self.origin.folders[0]}. {self.remedy(data)}"
            )
        return present

    def remedy(self, data: Path) -> str:
        if self.origin.access:
            return f"{self.origin.access} Then put the files, as downloaded, in {data / self.origin.folders[0]}."
        return f"Get it with `dsn-lite data fetch {self.name}`."


def beside(file: Path, name: str) -> Path | None:
    return file.with_name(name) if file.with_name(name).is_file() else None


def abridged(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
