"""Where a night's outputs can go without destroying anything: another night's, or a person's corrections."""

from collections.abc import Collection
from itertools import count
from pathlib import Path

from dsn_lite._util.fingerprints import of_file
from dsn_lite.errors import InputError, warn
from dsn_lite.scorings import read_hypnogram
from dsn_lite.staging.prediction import unedited_stages


def output_paths(folder: Path, stem: str) -> tuple[Path, Path, Path]:
    """The report, the CSV and the EDF+ file, in the order in which they are written."""
    return folder / f"{stem}.html", folder / f"{stem}.csv", folder / f"{stem}.hypnogram.edf"


def free_stem(night: Path, folder: Path, stem: str, reserved: Collection[str] = ()) -> str:
    """`stem`, or else `stem_2` and so on, passing over the `reserved` stems of other nights."""
    taken = {name.casefold() for name in reserved}
    numbered = (name for number in count(2) if (name := f"{stem}_{number}").casefold() not in taken)
    if _is_replaceable(night, *output_paths(folder, stem)):
        return stem
    free = next(name for name in numbered if _is_replaceable(night, *output_paths(folder, name)))
    warn(f"{folder / stem}.* belongs to another night or was edited, and is kept. This night is written as {free}.")
    return free


def _is_replaceable(night: Path, report: Path, table: Path, annotations: Path) -> bool:
    """True if they are absent, or are this night's outputs as they were written."""
    if not report.exists():
        return not (table.exists() or annotations.exists())
    try:
        with report.open("rb") as file:
            if f'"dsn-lite-source" content="{of_file(night)}"'.encode() not in file.read(400):
                return False
        if not table.exists():
            return not annotations.exists()
        stages = unedited_stages(table)
        return stages is not None and (not annotations.exists() or read_hypnogram(annotations).names == stages)
    except (OSError, ValueError, InputError):
        return False
