"""Scorings in XML, by the layouts in `layouts.toml`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from dsn_lite._util.text import Row, parse_number
from dsn_lite.errors import InputError
from dsn_lite.scorings.entries import OPEN_ENDED, Entry, Parsed, Request, Stated
from dsn_lite.scorings.labels import code_table, named_stage
from dsn_lite.scorings.refusals import refuse_too_many
from dsn_lite.scorings.tables.columns import parse_table
from dsn_lite.scorings.tables.scorer_choice import Track, choose
from dsn_lite.scorings.tables.table import ScoringTable
from dsn_lite.scorings.time.timestamps import stated_start
from dsn_lite.scorings.vocabulary import layouts

Layout = dict[str, Any]


def parse_xml(request: Request, text: str) -> Parsed:
    root, written_tags = _tree(request.path, text)
    layout = next((known for known in layouts("xml") if root.find(known["entry"]) is not None), None)
    if layout is None:
        programs = ", ".join(known["program"] for known in layouts("xml"))
        raise InputError(f"{request.path} is XML, but no scoring of {programs}. Export the scoring as CSV or EDF+.")
    refuse_too_many(request.path, len(root.findall(layout["entry"])))
    scorings = _scorings(root, layout, written_tags)
    if not scorings:
        return Parsed([])
    tracks = [Track(name, at, ["|".join(row.cells) for row in rows]) for at, (name, rows) in enumerate(scorings, 1)]
    _, rows = scorings[choose(request, tracks).number - 1]
    stated = Stated(
        epoch_seconds=_seconds(request.path, root, layout.get("epoch_seconds")),
        seconds=_seconds(request.path, root, layout.get("seconds")),
        start=stated_start(_text(root, layout["start"])) if "start" in layout else None,
    )
    parsed = parse_table(
        replace(request, column=None), ScoringTable(request.path, [*layout["columns"]], rows, stated, "entry")
    )
    parsed = replace(parsed, others=[*parsed.others, *_events(root, layout)])
    if layout.get("changes"):
        parsed = replace(parsed, entries=[entry._replace(duration=OPEN_ENDED) for entry in parsed.entries])
    return replace(parsed, codes=code_table(layout["codes"]).stages, fixed_codes=True) if "codes" in layout else parsed


def _tree(path: Path, text: str) -> tuple[Element, dict[Element, str]]:
    """Parse the XML, with names in lower case and without namespaces. Also return each element's original tag."""
    try:
        # Drop the declaration: the text is already decoded, and a re-saved file may declare the wrong encoding.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1, flags=re.DOTALL))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{path} is not well-formed, plain XML ({error}). Export or download it again.") from error
    written_tags = {element: element.tag.rpartition("}")[2] for element in root.iter()}
    for element, tag in written_tags.items():
        element.tag = tag.lower()
        element.attrib = {name.rpartition("}")[2].lower(): value for name, value in element.attrib.items()}
    return root, written_tags


def _scorings(root: Element, layout: Layout, written_tags: dict[Element, str]) -> list[tuple[str, list[Row]]]:
    """Group the entries into one scoring per parent element, named after its scorer or else after its tags."""
    parents = {child: parent for parent in root.iter() for child in parent}
    rows: dict[Element, list[Row]] = {}
    for number, entry in enumerate(root.findall(layout["entry"]), 1):
        if "only" in layout and not _text(entry, layout["only"][0]).lower().startswith(layout["only"][1]):
            continue
        label, *times = (_text(entry, place) for place in layout["columns"].values())
        if named_stage(label) is None:
            label = label.rpartition("|")[2]  # NSRR's code
        # Entries without onsets form a single scoring, however they are nested.
        holder = parents[entry] if "onset" in layout["columns"] else root
        rows.setdefault(holder, []).append(Row(number, [label or "?", *times]))

    def name(holder: Element) -> str:
        outer = parents.get(holder, holder)
        return outer.get("name") or f"{written_tags[outer]}/{written_tags[holder]}"

    return [(name(holder), own_rows) for holder, own_rows in rows.items()]


def _events(root: Element, layout: Layout) -> Iterator[Entry]:
    for place, text, onset in layout.get("events", ()):
        for number, event in enumerate(root.iterfind(place), 1):
            label, seconds = _text(event, text), parse_number(_text(event, onset))
            if label and seconds is not None and named_stage(label) is None:
                yield Entry(f"event {number}", label, seconds)


def _text(element: Element, place: str) -> str:
    return (element.get(place[1:], "") if place.startswith("@") else element.findtext(place, "")).strip()


def _seconds(path: Path, root: Element, place: str | None) -> float | None:
    if place is None or root.find(place) is None:
        return None
    if (seconds := parse_number(_text(root, place))) is None:
        raise InputError(
            f"{path}: <{place.rpartition('/')[2]}> holds {_text(root, place)[:60]!r} where seconds belong. "
            "Export or download it again."
        )
    return seconds
