"""Building the table of nights from the folders, files and lists that a command is given."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from dsn_lite._util.fingerprints import of_file
from dsn_lite._util.folders import PathLike, user_path
from dsn_lite.errors import InputError
from dsn_lite.legacy.night_records import first_name_of
from dsn_lite.nights.corrections import follow_edits, refuse_outdated
from dsn_lite.nights.given_paths import Given, is_a_recording, is_a_table_of_nights, why_unused
from dsn_lite.nights.lights import ListedLights
from dsn_lite.nights.list_file import merged, read_lights_table
from dsn_lite.nights.matching import BY_PATH, NightIndex, match_rows, pair
from dsn_lite.nights.names import (
    Place,
    are_of_other_people,
    exact_keys,
    loose,
    place_of,
    readings,
    stem_of,
    without_signal_word,
)
from dsn_lite.nights.table import ListedNight, NightFile, NightFiles, NightTable
from dsn_lite.recordings.prepared import is_prepared
from dsn_lite.scorings import holds_stages
from dsn_lite.staged.provenance import is_staged_edf
from dsn_lite.staged.records import is_record, output_paths, records_in, reported_source
from dsn_lite.staged.table import read_staged_table


def resolve(
    paths: Iterable[Path],
    *,
    lights: PathLike | None = None,
    predicted: NightTable | None = None,
    only_recordings: bool = False,
) -> NightTable:
    """Return the nights that these folders, files and lists hold.

    Each staged night, row of a list and recording is a night. Files that belong to none of them form their own.

    Args:
        lights: A table of lights times, which overrides those in the lists.
        predicted: A model's nights, from `as_predictions`. The paths then only supply their scorings.
        only_recordings: Look for no scorings and no staged outputs, and treat every named file as a recording.
    """
    given = Given.of(paths, ignored=[] if lights is None else [user_path(lights)])
    if only_recordings:
        table = _recordings(given)
    else:
        table = _nights(given) if predicted is None else _scorings_of(predicted, given)
    source = " or ".join(dict.fromkeys(str(row.path) for row in given.listed if row.lights is not None))
    nights = [
        replace(night, lights=ListedLights(source, night.listed.lights if night.listed else None))
        for night in table.nights
    ]
    return replace(table, nights=tuple(lit_by(lights, nights)))


def lit_by(table: PathLike | None, nights: Sequence[NightFiles]) -> list[NightFiles]:
    """Give each night the rows of a table of lights that match its name best. They may also give its subject."""
    if table is None:
        return list(nights)
    rows = read_lights_table(user_path(table))
    found: dict[NightFiles, dict[int, list[ListedNight]]] = defaultdict(lambda: defaultdict(list))
    for row, match in zip(rows, match_rows(nights, rows, by_scoring=True), strict=True):
        for night in match.nights:
            found[night][match.depth].append(row)
    return [_lit(night, str(table), found[night]) for night in nights]


def night_of_file(path: Path, staged: NightIndex | None = None) -> NightFiles:
    """Return the night of a file that the user named. An output of `stage`, or a copy beside it, gets its record.

    Args:
        staged: The staged nights in its folder, if they are known already.
    """
    file = NightFile(path, reason="named outright")
    owners = (staged or NightIndex(_staged_beside(path.parent))).match(file).nights
    if len(owners) == 1 and (is_staged_edf(path) or read_staged_table(path) is not None):
        return replace(owners[0], scorings=(file,))
    place = place_of(path.absolute())
    return NightFiles(place[-1], place, scorings=(file,))


def night_of_recording(path: Path, root: Path | None = None) -> NightFiles:
    place = stem_of(path.absolute())
    return NightFiles(place[-1], place, (path,), root=root)


def scorer_named(path: Path, night: NightFiles) -> str | None:
    """Return the scorer of a file that is given for this night, or None if its name is not the night's."""
    match = NightIndex([night]).match(NightFile(path))
    return night.scorer_of(NightFile(path, match.reading.scorer)) if match.nights else None


def _nights(given: Given) -> NightTable:
    """Find the nights and their scorings."""
    found = _staged_nights(file.path for file in given.files)
    nights = _with_recordings(found + _staged_in_lists(given.listed, found), given)
    nights, unknown = _with_rows(nights, given.listed)
    nights += map(_of_row, unknown)
    outputs = {file.path for night in nights for file in night.scorings}
    loose_files = [file for file in given.scorings if file.path not in outputs]
    pairing = pair(nights, [file for file in loose_files if not is_a_table_of_nights(file.path)])
    files = {night: [*night.scorings, *pairing.files[night], *_written_down(night)] for night in nights}
    moved = set(follow_edits(files, pairing.unmatched))
    nights = [_with_scorings(night, own) for night, own in files.items()]
    nights += _of_their_own([file for file in pairing.unmatched if file not in moved])
    nights = _with_distinct_names(nights + _with_rows(_named_outright(given.named), given.listed)[0])
    used = {*pairing.ambiguous, *(path for night in nights for path in _paths_of(night))}
    left = (file for file in given.files if file.path not in used and not is_record(file.path))
    return NightTable(
        tuple(nights), tuple(file._replace(reason=why_unused(file.path)) for file in left), pairing.ambiguous
    )


def _recordings(given: Given) -> NightTable:
    """Find the nights to stage. Prepared epochs beside recordings are usually made from them, and are skipped."""
    roots = {file.root for file in given.recordings}
    found = [*given.recordings, *(file for file in given.files if file.root not in roots and is_prepared(file.path))]
    if empty := next((folder for folder in given.folders if folder not in {file.root for file in found}), None):
        raise InputError(f"{empty} holds no EDF or BDF recording, and no prepared epochs. Check the folder.")
    rows = [row for row in given.listed if row.recordings or row.is_by_hand]
    roots = {row.found_in for row in rows if row.found_in and not is_prepared(row.recordings[0])}
    rows = [row for row in rows if row.found_in not in roots or not is_prepared(row.recordings[0])]
    if not rows and not found and not given.named:
        rows = given.listed  # Staging then reports that these rows have no recording.
    listed = {file.resolve() for row in rows for file in row.recordings}
    unlisted = [file for file in (*found, *map(NightFile, given.named)) if file.path.resolve() not in listed]
    return NightTable((*map(_of_row, rows), *(night_of_recording(file.path, file.root) for file in unlisted)))


def _scorings_of(predicted: NightTable, given: Given) -> NightTable:
    """Find the scorings of a model's nights. A recording counts if it holds stages and no other file does."""
    nights, unknown = _with_rows(predicted.nights, given.listed)
    # These recordings' own scorings must not be taken for those of a night with a shorter name.
    index = NightIndex(nights)
    others = [night_of_recording(file.path) for file in given.recordings if not _is_plainly_of(index, file)]
    listed = {file.path.resolve() for row in given.listed for file in row.scorings}
    named = [NightFile(path) for path in given.named if path.resolve() not in listed]
    pairing = pair([*nights, *others], [*given.scorings, *named])
    embedded = pair([night for night in nights if not pairing.files[night]], given.recordings).files
    files = {}
    for night in nights:
        own = [file for file in embedded.get(night, ()) if file.name_is_exact and holds_stages(file.path)]
        files[night] = [*(night.listed.scorings if night.listed else ()), *pairing.files[night], *own]
    unmatched = [*pairing.unmatched, *(file for night in others for file in pairing.files[night])]
    unmatched += [file for row in unknown for file in row.scorings]
    moved = set(follow_edits(files, unmatched))
    return NightTable(
        tuple(replace(night, scorings=_plainest(own)) for night, own in files.items()),
        tuple(file for file in unmatched if file not in moved),
        {**predicted.ambiguous, **pairing.ambiguous},
    )


def _staged_nights(files: Iterable[Path]) -> list[NightFiles]:
    """Return the staged nights among these files, each with its outputs. A report without a record counts too."""
    by_folder: dict[Path, set[str]] = defaultdict(set)
    for file in files:
        by_folder[file.parent].add(file.name)
    return [night for folder, names in by_folder.items() for night in _staged_in(folder, names)]


def _staged_beside(folder: Path) -> list[NightFiles]:
    return _staged_nights(folder.glob("[!.]*"))


def _staged_in_lists(rows: Sequence[ListedNight], found: Sequence[NightFiles]) -> list[NightFiles]:
    wanted = {row.staged.with_suffix(".html") for row in rows if row.staged}
    known = {night.report.resolve() for night in found if night.report and wanted}
    nights = (night for folder in sorted({report.parent for report in wanted}) for night in _staged_beside(folder))
    return [night for night in nights if night.report in wanted and night.report.resolve() not in known]


def _staged_in(folder: Path, names: set[str]) -> list[NightFiles]:
    records, here = records_in(folder), stem_of(folder.absolute() / "_")[:-1]
    stems = (name.removesuffix(".html") for name in names if name.endswith(".html"))
    source_of = cache(lambda stem: reported_source(folder / f"{stem}.html"))
    unrecorded = {stem for stem in stems if stem not in records and source_of(stem)}
    nights: dict[str, NightFiles] = {}
    for name in sorted({*records, *unrecorded}):
        report, *outputs = output_paths(folder, name)
        files = tuple(NightFile(path, reason="written by stage") for path in outputs if path.name in names)
        if name in unrecorded and (first := first_name_of(name, source_of)) in nights:
            nights[first] = replace(nights[first], scorings=nights[first].scorings + files)
        else:
            record = records.get(name)
            recordings = tuple(record.recordings) if record else ()
            nights[name] = NightFiles(name, (*here, name), recordings, files, report=report, record=record)
    return list(nights.values())


def _with_recordings(staged: Sequence[NightFiles], given: Given) -> list[NightFiles]:
    """Return the staged nights, and one more night for each recording that is neither staged nor listed."""
    nights = list(staged)
    if not given.recordings:
        return nights
    by_path = {file.resolve(): at for at, night in enumerate(staged) for file in night.recordings}
    by_checksum = {
        reported_source(night.report): at for at, night in enumerate(staged) if night.report and not night.record
    }
    listed = {file.resolve() for row in given.listed for file in row.recordings}
    for file in given.recordings:
        if (at := by_path.get(file.path.resolve())) is not None:
            parts = (file.path if part.resolve() == file.path.resolve() else part for part in nights[at].recordings)
            nights[at] = replace(nights[at], recordings=tuple(parts), root=file.root)
            continue
        at = by_checksum.get(of_file(file.path)) if by_checksum else None
        if (
            at is not None
            and not nights[at].recordings
            and nights[at].name in exact_keys(stem_of(file.path.absolute()))
        ):
            nights[at] = replace(nights[at], recordings=(file.path,), root=file.root)
        elif file.path.resolve() not in listed:
            nights.append(night_of_recording(file.path, file.root))
    return nights


def _with_rows(nights: Sequence[NightFiles], rows: Sequence[ListedNight]) -> tuple[list[NightFiles], list[ListedNight]]:
    """Attach each row of the lists to its night. Also return the rows that match no night."""
    own: dict[NightFiles, ListedNight] = {}
    unknown = []
    for row, match in zip(rows, match_rows(nights, rows), strict=True):
        if not match.nights or (len(match.nights) > 1 and match.depth != BY_PATH):
            unknown.append(row)
            continue
        for night in match.nights:
            if (first := own.get(night)) and not _may_be_one_night(first, row):
                raise InputError(
                    f"{first.place} and {row.place} may both be of {night}. Give each its `night`. "
                    "`dsn-lite nights` shows how the rows are matched."
                )
            own[night] = merged(first, row) if first else row
    listed = {night: replace(night, listed=row, root=night.root or row.found_in) for night, row in own.items()}
    return [listed.get(night, night) for night in nights], unknown


def _may_be_one_night(first: ListedNight, second: ListedNight) -> bool:
    """Return True if two rows can describe one night. A row without a recording may add a scorer or the lights."""
    folders = (row.name.split("/")[:-1] for row in (first, second))
    stated = ({first.subject, second.subject}, {first.session, second.session})
    differ = any(len(values - {""}) > 1 for values in stated)
    return not (first.recordings and second.recordings) and not differ and not are_of_other_people(*folders)


def _of_row(row: ListedNight) -> NightFiles:
    place = stem_of(row.recordings[0].absolute()) if row.recordings else ()
    place = (*place[:-1], row.name) if row.name else place
    return NightFiles(place[-1], place, row.recordings, root=row.found_in, listed=row)


def _written_down(night: NightFiles) -> Sequence[NightFile]:
    """Return the scorings that a list gives a night. They include a staged CSV that is missing or has no record."""
    if (row := night.listed) is None:
        return ()
    alone = [NightFile(row.staged, reason=f"listed in {row.place}")] if row.staged and not night.is_staged else []
    return [*alone, *row.scorings]


def _with_scorings(night: NightFiles, files: Sequence[NightFile]) -> NightFiles:
    """Give a night its scorings. Without any, a recording found in a folder is used if it holds stages itself."""
    if night.failure:  # Its earlier outputs were made from another recording.
        files = [file for file in files if not is_staged_edf(file.path) and read_staged_table(file.path) is None]
    if not files and night.root:
        files = [
            NightFile(path, reason="the recording holds stages") for path in night.recordings if holds_stages(path)
        ]
    return replace(night, scorings=_plainest(list({file.path: file for file in files}.values())))


def _plainest(files: Sequence[NightFile]) -> tuple[NightFile, ...]:
    """Drop inexact matches such as `night1_anna.csv` if the same folder has a file named exactly like the night."""
    served = {file.root for file in files if file.name_is_exact and file.root}
    return tuple(file for file in files if file.name_is_exact or file.root not in served)


def _of_their_own(files: Sequence[NightFile]) -> list[NightFiles]:
    """Group the files that match no night into nights of their own.

    Files in one folder are grouped if their names differ only in words such as `corrected`, or after a dot.
    """
    by_place: dict[Place, list[NightFile]] = defaultdict(list)
    for file in files:
        dotted = [reading for reading in readings(file.path.absolute()) if reading.name_is_exact and reading.scorer]
        place, scorer = (dotted[0].place, dotted[0].scorer) if dotted else (place_of(file.path.absolute()), "")
        by_place[place].append(file._replace(scorer=scorer, name_is_exact=True, reason="no recording has its name"))
    nights = []
    for place, own in by_place.items():
        prepared = tuple(file.path for file in own if is_prepared(file.path))[:1]
        nights.append(
            NightFiles(place[-1], place, prepared, tuple(own), root=own[0].root, folders=tuple(own[0].folders[1:]))
        )
    return nights


def _named_outright(paths: Sequence[Path]) -> list[NightFiles]:
    """Make a night of each file that the user named. A recording gets the scorings beside it."""
    staged = cache(lambda folder: NightIndex(_staged_beside(folder)))
    beside = cache(lambda folder: [(loose(file.name), file) for file in sorted(folder.iterdir()) if file.is_file()])
    nights = []
    for path in paths:
        if path.is_file() and (is_a_recording(path) or is_prepared(path)):
            nights.append(_recording_with_its_neighbours(path, beside(path.parent)))
        else:
            nights.append(night_of_file(path, staged(path.parent)))
            refuse_outdated(path, nights[-1])
    return nights


def _recording_with_its_neighbours(path: Path, beside: Sequence[tuple[str, Path]]) -> NightFiles:
    opening = loose(without_signal_word(stem_of(path))[-1])
    near = [file for name, file in beside if name.startswith(opening)]
    table = _nights(Given([NightFile(file, root=path.parent) for file in near or [path]]))
    own = (night.scorings for night in table.nights if path.resolve() in map(Path.resolve, night.recordings))
    return replace(night_of_recording(path), scorings=next(own, ()))


def _with_distinct_names(nights: Sequence[NightFiles]) -> list[NightFiles]:
    """Prefix duplicate night names with enough folder names to make them unique.

    A night with a scoring only needs to differ from the other nights with one.
    """

    def endings(places: Iterable[Place]) -> Counter[Place]:
        return Counter(place[first:] for place in set(places) for first in range(len(place)))

    of_all, of_scored = (
        endings(night.place for night in nights),
        endings(night.place for night in nights if night.scorings),
    )
    named = []
    for night in nights:
        parts = [night.place[-depth:] for depth in range(1, len(night.place) + 1)]
        counts = of_scored if night.scorings else of_all
        named.append(replace(night, name="/".join(next((part for part in parts if counts[part] <= 1), parts[-1]))))
    return named


def _lit(night: NightFiles, table: str, by_depth: dict[int, list[ListedNight]]) -> NightFiles:
    if not by_depth:
        return night if night.lights.periods is not None else replace(night, lights=ListedLights(table))
    rows = by_depth[max(by_depth)]
    nights = {(row.subject, row.session, row.name or row.recordings[:1] or row.scorings[0].path) for row in rows}
    differ = max(by_depth) != BY_PATH and len(nights) > 1 and len({row.lights for row in rows}) > 1
    conflict = ", ".join(str(row.line) for row in rows) if differ else ""
    periods = tuple(dict.fromkeys(period for row in rows for period in row.lights or ()))
    about = replace(rows[0], name="", recordings=(), scorings=(), channels=()) if len(nights) == 1 else None
    return replace(night, lights=ListedLights(table, periods, conflict), listed=night.listed or about)


def _paths_of(night: NightFiles) -> list[Path]:
    return [*night.recordings, *(file.path for file in night.scorings), *filter(None, [night.report])]


def _is_plainly_of(index: NightIndex, recording: NightFile) -> bool:
    match = index.match(recording)
    if not match.nights:
        match = index.match(NightFile(Path("/", *without_signal_word(stem_of(recording.path.absolute())))))
    return bool(match.nights) and not match.reading.scorer
