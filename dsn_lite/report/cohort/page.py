"""One offline page for a cohort: each night's small hypnogram, its flags, and a link to its report."""

import math
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dsn_lite import __version__
from dsn_lite.analysis.sleep_statistics import DEFINITIONS
from dsn_lite.analysis.statistics_table import StatisticsRow, StatisticsTable
from dsn_lite.recordings.hypnogram import UNSCORED
from dsn_lite.report.night.graphics import bands_path, hypnogram_path
from dsn_lite.report.pages import render

_SHOWN = ("sleep_min", "efficiency_percent", "sleep_latency_min", "rem_latency_min", "waso_aasm_min")


def cohort_page(table: StatisticsTable, csv: Path) -> str:
    by_content: dict[str, set[str]] = {}
    for row in table.rows:
        if row.night.record:
            by_content.setdefault(row.night.record.fingerprint, set()).add(row.night.name)
    return render(
        "cohort.html.jinja",
        version=__version__,
        table=csv.name,
        nights=len({row.night.name for row in table.rows}),
        failed=table.failed,
        headings=[DEFINITIONS[key] for key in _SHOWN],
        longest=max(len(row.hypnogram) for row in table.rows),
        rows=[_entry(row, by_content, csv.parent) for row in table.rows],
    )


def _entry(row: StatisticsRow, by_content: dict[str, set[str]], folder: Path) -> dict[str, Any]:
    stages, cells = row.hypnogram.stages, row.cells
    twins = by_content[row.night.record.fingerprint] - {row.night.name} if row.night.record else set()
    flags = {
        "looks unfamiliar": cells["unfamiliar"] == 1,
        f"{cells['unscored_min']:g} min without a stage": cells["unscored_min"] > 0,
        f"the same recording as {', '.join(sorted(twins))}": bool(twins),
    }
    remarks = {
        f"{cells['epochs_to_review']:g} to review": cells["epochs_to_review"] > 0,
        "no lights": not row.lights.known,
    }
    return cells | {
        "link": _report_link(row, folder),
        "numbers": ["" if math.isnan(cells[key]) else f"{cells[key]:.1f}" for key in _SHOWN],
        "expected": "" if math.isnan(cells["expected_agreement"]) else f"{cells['expected_agreement']:.0%}",
        "flags": [text for text, applies in flags.items() if applies],
        "remarks": [text for text, applies in remarks.items() if applies],
        "line": hypnogram_path(stages),
        "holes": bands_path(stages == UNSCORED, 5),
        "lit": bands_path(~row.lights.in_bed(row.hypnogram), 5),
    }


def _report_link(row: StatisticsRow, folder: Path) -> str:
    if row.night.report is None or not row.night.report.exists():
        return ""
    try:
        return "./" + quote(os.fsencode(Path(os.path.relpath(row.night.report, folder)).as_posix()))
    except ValueError:  # on another drive
        return row.night.report.absolute().as_uri()
