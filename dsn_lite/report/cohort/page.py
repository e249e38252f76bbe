"""One offline page for a cohort: each night's small hypnogram, its flags, and a link to its report."""

import math
import os
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dsn_lite import __version__
from dsn_lite._util.console import counted
from dsn_lite.analysis.cohort_flags import FLAG_KINDS, Flag, flag_rows, has_other_lights
from dsn_lite.analysis.sleep_statistics import DEFINITIONS
from dsn_lite.analysis.statistics_table import StatisticsRow, StatisticsTable
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.report.night.graphics import bands_path, hypnogram_path
from dsn_lite.report.pages import render

_SHOWN = ("sleep_min", "efficiency_percent", "sleep_latency_min", "rem_latency_min", "waso_min")
# The default model stages this many epochs at a time. On a shorter night its confidence is high, but meaningless.
_FEWEST_EPOCHS = 21


def cohort_page(table: StatisticsTable, csv: Path) -> str:
    """Return the page that goes beside `csv`. The nights with the most serious flags come first."""
    by_night: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row, flags in zip(table.rows, flag_rows(table.rows), strict=True):
        by_night[row.cells["night"]].append(_entry(row, flags, csv.parent))
    flags_of = {night: {flag.kind for row in rows for flag in row["flags"]} for night, rows in by_night.items()}
    counts = Counter(kind for kinds in flags_of.values() for kind in kinds)
    order = sorted(by_night, key=lambda night: [kind not in flags_of[night] for kind in FLAG_KINDS])
    return render(
        "cohort.html.jinja",
        version=__version__,
        table=csv.name,
        nights=len(by_night),
        failed=table.failed,
        flagged=sum(map(bool, flags_of.values())),
        counts={kind: counts[kind] for kind in FLAG_KINDS if counts[kind]},
        kinds=FLAG_KINDS,
        headings=[DEFINITIONS[key] for key in _SHOWN],
        longest=max(len(row.hypnogram) for row in table.rows),
        rows=[row for night in order for row in by_night[night]],
        fewest_epochs=_FEWEST_EPOCHS,
        counted=counted,
    )


def _entry(row: StatisticsRow, flags: list[Flag], folder: Path) -> dict[str, Any]:
    stages, cells = row.hypnogram.stages, row.cells
    has_estimate = not math.isnan(cells["expected_agreement"]) and (stages != UNSCORED).sum() >= _FEWEST_EPOCHS
    scorers = " and ".join(filter(None, ["model" if cells["model"] else "", cells["scorer"]]))
    return cells | {
        "link": _report_link(row, folder),
        "scored_by": scorers and f"by {scorers}",
        "checked": row.checked_epochs,
        "numbers": ["" if math.isnan(cells[key]) else f"{cells[key]:.1f}" for key in _SHOWN],
        "expected": f"{100 * cells['expected_agreement']:.0f}" if has_estimate else "",
        "flags": flags,
        "remarks": _remarks(row),
        "line": hypnogram_path(stages),
        "holes": bands_path(stages == UNSCORED, 5),
        "lit": bands_path(~row.lights.in_bed(row.hypnogram), 5),
    }


def _remarks(row: StatisticsRow) -> list[str]:
    """Return what is worth knowing of a row, but needs no attention."""
    cells, is_staged = row.cells, bool(row.cells["model"])
    remarks = {
        f"{cells['epochs_to_review']:g} to review": cells["epochs_to_review"] > 0,
        "no lights": not row.lights.known,
        "its report has other lights": is_staged and has_other_lights(row),
        "its report joins the periods": is_staged and cells["periods"] > 1,
        "its warnings are not known": is_staged and row.warnings is None,
    }
    return [text for text, applies in remarks.items() if applies]


def _report_link(row: StatisticsRow, folder: Path) -> str:
    if row.night.report is None or not row.night.report.exists():
        return ""
    try:
        return "./" + quote(os.fsencode(Path(os.path.relpath(row.night.report, folder)).as_posix()))
    except ValueError:  # on another drive
        return row.night.report.absolute().as_uri()
