"""A cohort's nights, from the folders, files and lists that a command is given."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

from dsn_lite._util.fingerprints import of_file
from dsn_lite._util.folders import walk_files
from dsn_lite.errors import InputError
from dsn_lite.nights.corrections import follow_edits
from dsn_lite.nights.list_file import ListedNight, is_night_list, read_night_list
from dsn_lite.nights.matching import NightFile, NightFiles, NightIndex, Pairing, pair
from dsn_lite.nights.names import Place, exact_keys, place_of, readings, stem_of, without_signal_word
from dsn_lite.recordings.edf_header import holds_signals
from dsn_lite.scorings import holds_stages
from dsn_lite.scorings.sidecars import is_sidecar
from dsn_lite.staged.provenance import is_staged_edf
from dsn_lite.staged.records import is_record, output_paths, records_in, reported_source
from dsn_lite.staged.table import read_staged_table

_NOT_SCORINGS = (".html", ".png", ".svg", ".pdf", ".jpg", ".zip", ".gz", ".md", ".log", ".py", ".dsn", ".lock", ".bak")


@dataclass
class Given:
    """A command's paths, sorted by kind. `files` are all that lie in its folders; `named` were given one by one."""

    files: list[NightFile] = field(default_factory=list)
    named: list[Path] = field(default_factory=list)
    lists: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, paths: Iterable[Path], ignored: Iterable[Path] = ()) -> "Given":
        given, seen = cls(), {path.resolve() for path in ignored}
        for path in paths:
            if path.is_dir():
                real = cache(Path.resolve)  # Resolving each of thousands of files would take longer than reading them.
                by_place = {real(file.parent) / file.name: file for file in walk_files(path)}
                given.files += [NightFile(file, root=path) for place, file in by_place.items() if place not in seen]
                seen.update(by_place)
            elif is_night_list(path):
                given.lists.append(path)
            elif path.resolve() not in seen:
                given.named.append(path)
                seen.add(path.resolve())
        return given

    @cached_property
    def recordings(self) -> list[NightFile]:
        is_output = (".hypnogram.edf", ".csv", ".html")
        return [file for file in self.files if not file.path.name.endswith(is_output) and holds_signals(file.path)]

    @cached_property
    def scorings(self) -> list[NightFile]:
        """The files that may hold stages, but for the recordings."""
        recordings = set(self.recordings)
        return [file for file in self.files if file not in recordings and may_hold_stages(file.path)]

    @cached_property
    def listed(self) -> list[ListedNight]:
        return [night for path in self.lists for night in read_night_list(path)]


def may_hold_stages(file: Path) -> bool:
    describes = is_sidecar(file) or is_record(file)
    return file.suffix.lower() not in _NOT_SCORINGS and not describes and not file.name.startswith("~$")


def gather(given: Given) -> tuple[list[NightFiles], dict[Path, str]]:
    """Return every night with its files, and why any file that could be of several is refused.

    A night is one that was staged, is listed, or has a recording. Files of no such night are a night of their own.
    """
    nights = staged_nights(file.path for file in given.files)
    _add_recordings(nights, given.recordings)
    nights += add_listed(nights, given.listed)
    listed = {path.resolve() for row in given.listed for path in row.scorings}
    outputs = {claim.path for night in nights for claim in night.claims}
    files = [
        file for file in given.scorings if file.path not in outputs and not (listed and file.path.resolve() in listed)
    ]
    pairing = pair(nights, files)
    for night in nights:
        night.claims += pairing.claims[night]
    moved = follow_edits({night: night.claims for night in nights}, pairing.strangers)
    nights += _of_their_own([file for file in pairing.strangers if file not in moved])
    give_distinct_names(nights)
    return nights, pairing.ambiguous


def night_of_file(path: Path, staged: Sequence[NightFiles] | None = None) -> NightFiles:
    """The night of a file that is named outright. If `stage` wrote it or its original there, its record is known.

    Args:
        staged: The nights in its folder, if they are known already.
    """
    owners, _ = NightIndex(staged_beside(path) if staged is None else staged).candidates(path)
    is_ours = len(owners) == 1 and (is_staged_edf(path) or read_staged_table(path) is not None)
    if is_ours:
        return replace(owners[0], claims=[NightFile(path)])
    place = place_of(path.absolute())
    return NightFiles(place[-1], place, claims=[NightFile(path)])


def staged_beside(path: Path) -> list[NightFiles]:
    return staged_nights(path.parent.glob("[!.]*"))


def pair_scorings(nights: Sequence[NightFiles], given: Given) -> Pairing:
    """Find each night's scorings among these. A recording counts if it holds stages and no other file does."""
    unknown = add_listed(list(nights), given.listed)
    # These recordings' own scorings must not be taken for those of a night with a shorter name.
    index = NightIndex(nights)
    others = [_of_recording(file) for file in given.recordings if not _is_plainly_of(index, file)]
    pairing = pair([*nights, *others], [*given.scorings, *map(NightFile, given.named)])
    embedded = pair([night for night in nights if not pairing.claims[night]], given.recordings).claims
    for night in nights:
        listed = listed_claims(night)
        own = [claim for claim in embedded.get(night, ()) if claim.is_plain and holds_stages(claim.path)]
        paths = {claim.path.resolve() for claim in listed}
        pairing.claims[night] = listed + [
            claim for claim in pairing.claims[night] + own if claim.path.resolve() not in paths
        ]
    pairing.strangers.extend(claim for night in others for claim in pairing.claims.pop(night))
    pairing.strangers.extend(claim for night in unknown for claim in listed_claims(night))
    taken = {claim.path.resolve() for night in nights for claim in listed_claims(night)}
    ambiguous = {path: cause for path, cause in pairing.ambiguous.items() if path.resolve() not in taken}
    return Pairing(
        pairing.claims, ambiguous, [claim for claim in pairing.strangers if claim.path.resolve() not in taken]
    )


def listed_claims(night: NightFiles) -> list[NightFile]:
    scorings = night.listed.scorings if night.listed else {}
    return [NightFile(path, scorer) for path, scorer in scorings.items()]


def staged_nights(files: Iterable[Path]) -> list[NightFiles]:
    """Those with a record or, from version 0.2, with a report. Each claims its own outputs."""
    by_folder: dict[Path, set[str]] = {}
    for file in files:
        by_folder.setdefault(file.parent, set()).add(file.name)
    return [night for folder, names in by_folder.items() for night in _staged_in(folder, names)]


def add_listed(nights: Sequence[NightFiles], rows: Sequence[ListedNight]) -> list[NightFiles]:
    """Give each row to its night. Return a new night for each row that has none."""
    by_source: dict[Path, list[NightFiles]] = {}
    for night in nights if rows else ():
        by_source.setdefault(night.recordings[0].resolve() if night.recordings else Path(), []).append(night)
    index, new = NightIndex(nights if rows else ()), []
    for row in rows:
        owners = [night for file in row.recordings for night in by_source.get(file.resolve(), ())]
        for night in owners or _named_by(row, index):
            if night.listed not in (None, row):
                raise InputError(f"{night.listed.place} and {row.place} may both be of {night}. Give each its `night`.")
            night.listed, owners = row, [night]
        if not owners:
            place = stem_of(row.recordings[0].absolute()) if row.recordings else ()
            new.append(
                NightFiles(
                    row.name or place[-1], (*place[:-1], row.name) if row.name else place, row.recordings, listed=row
                )
            )
    return new


def give_distinct_names(nights: Sequence[NightFiles]) -> None:
    """Where several folders have a night of one name, enough of them go before it."""
    places = [night.place for night in nights if night.claims or night.listed]
    endings = Counter(place[first:] for place in set(places) for first in range(len(place)))
    for night in nights:
        parts = [night.place[-depth:] for depth in range(1, len(night.place) + 1)]
        night.name = "/".join(next((part for part in parts if endings[part] <= 1), parts[-1]))


def _staged_in(folder: Path, names: set[str]) -> list[NightFiles]:
    records, here = records_in(folder), stem_of(folder.absolute() / "_")[:-1]
    stems = (name.removesuffix(".html") for name in names if name.endswith(".html"))
    sources = {stem: reported_source(folder / f"{stem}.html") for stem in stems if stem not in records}
    nights: dict[str, NightFiles] = {}
    for name in sorted({*records, *filter(sources.get, sources)}):
        claims = [NightFile(path) for path in output_paths(folder, name)[1:] if path.name in names]
        first, _, number = name.rpartition("_")
        # Version 0.2 wrote a night again as `name_2` if its outputs were edited.
        if (
            name in sources
            and number.isdigit()
            and first in nights
            and sources[name] == reported_source(folder / f"{first}.html")
        ):
            nights[first].claims += claims
            continue
        record = records.get(name)
        recordings = record.recordings if record else []
        nights[name] = NightFiles(
            name, (*here, name), recordings, report=folder / f"{name}.html", record=record, claims=claims
        )
    return list(nights.values())


def _add_recordings(nights: list[NightFiles], recordings: Sequence[NightFile]) -> None:
    if not recordings:
        return
    sources = [Path(source) for night in nights if night.record for source in night.record.sources]
    known = {file.resolve() for file in (*sources, *(file for night in nights for file in night.recordings))}
    by_checksum = {reported_source(night.report): night for night in nights if night.report and not night.recordings}
    for file in recordings:
        if file.path.resolve() in known:
            continue
        staged = by_checksum.get(of_file(file.path)) if by_checksum else None
        if staged and not staged.recordings and staged.name in exact_keys(stem_of(file.path.absolute())):
            staged.recordings = [file.path]
        else:
            nights.append(_of_recording(file))


def _of_recording(file: NightFile) -> NightFiles:
    place = stem_of(file.path.absolute())
    return NightFiles(place[-1], place, [file.path])


def _is_plainly_of(index: NightIndex, recording: NightFile) -> bool:
    candidates, reading = index.candidates(recording.path, recording.root)
    if not candidates:
        candidates, reading = index.candidates(Path("/", *without_signal_word(stem_of(recording.path.absolute()))))
    return bool(candidates) and reading is not None and not reading.scorer


def _named_by(row: ListedNight, index: NightIndex) -> list[NightFiles]:
    """For nights whose recording is not known, or has moved."""
    own_name = [Path(row.name)] if row.name else []
    for name in [*own_name, *row.recordings[:1]]:
        candidates, reading = index.candidates(name)
        is_other = [
            night for night in candidates if row.recordings and night.recordings and night.recordings[0].exists()
        ]
        if len(candidates) == 1 and reading and not reading.scorer and (not is_other or _is_a_copy(row, candidates[0])):
            return candidates
    return []


def _is_a_copy(row: ListedNight, night: NightFiles) -> bool:
    return row.recordings[0].is_file() and of_file(row.recordings[0]) == of_file(night.recordings[0])


def _of_their_own(files: Sequence[NightFile]) -> list[NightFiles]:
    """Files in one folder are of one night if their names differ only in words such as `corrected`, or after a dot."""
    nights: dict[Place, NightFiles] = {}
    for file in files:
        dotted = [reading for reading in readings(file.path.absolute()) if reading.is_plain and reading.scorer]
        place, scorer = (dotted[0].place, dotted[0].scorer) if dotted else (place_of(file.path.absolute()), "")
        folders = file.path.parent.relative_to(file.root or file.path.parent).parts
        night = nights.setdefault(place, NightFiles(place[-1], place, folders=folders))
        night.claims.append(file._replace(scorer=scorer, is_plain=True))
    return list(nights.values())
