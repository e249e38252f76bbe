"""Taking over a night's outputs that have no record: 0.2 wrote none, and the hidden ones of 0.3 are easily lost."""

from collections.abc import Callable, Iterable
from pathlib import Path

from dsn_lite._util.fingerprints import of_file
from dsn_lite.errors import InputError, collected_warnings
from dsn_lite.nights.recording_lookup import StagedTimeline
from dsn_lite.recordings.edf import read_recording
from dsn_lite.recordings.hypnogram import whole_epochs
from dsn_lite.recordings.joined import open_parts
from dsn_lite.staged.provenance import is_staged_edf
from dsn_lite.staged.records import NightRecord, Staging, output_paths, reported_source, signature_of
from dsn_lite.staged.table import read_staged_table


def unrecorded_name(
    files: tuple[Path, ...], stems: Iterable[str], folder: Path, is_unrecorded: Callable[[str], bool]
) -> str | None:
    """Return the name of the outputs that were staged from these files, or None.

    They are recognised by the recording's checksum in the report, or by its start and length in the EDF+ file.
    """
    names = (name for stem in stems for name in (stem, *(f"{stem}_{number}" for number in range(2, 10))))
    for name in filter(is_unrecorded, names):
        report, _, annotations = output_paths(folder, name)
        try:
            with collected_warnings(quietly=True):
                source = reported_source(report)
                if source == _checksum(files) if source else _has_its_times(annotations, files[0]):
                    return name
        except InputError:
            continue
    return None


def stand_in_record(record: NightRecord, staging: Staging) -> NightRecord:
    """Make a record for the outputs that `unrecorded_name` found, which were made from the recording of `staging`."""
    table = read_staged_table(record.outputs[1])
    if table is None or table.hypnogram is None:
        return NightRecord(record.name)
    earlier = Staging(staging.fingerprint, len(table), signature_of(table.probabilities))
    return NightRecord(record.name, stagings=[earlier])


def _checksum(files: tuple[Path, ...]) -> str:
    return open_parts(files)._fingerprint() if files[1:] else of_file(files[0])


def _has_its_times(annotations: Path, recording: Path) -> bool:
    if not is_staged_edf(annotations):
        return False
    both = StagedTimeline.of_annotations(annotations), read_recording(recording)
    return len({(timeline.start_date, timeline.start_time, whole_epochs(timeline.duration)) for timeline in both}) == 1
