"""The two XML formats of the National Sleep Research Resource: its own, and Compumedics Profusion."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from dsn_lite.errors import InputError
from dsn_lite.psg.hypnogram import EPOCH_SECONDS
from dsn_lite.psg.scorings.entries import Entry, Parsed
from dsn_lite.psg.scorings.labels import named_stage
from dsn_lite.psg.text import parse_number


def parse_xml(path: Path, text: str) -> Parsed:
    try:
        # The text is decoded already; a declaration may name the encoding it had before it was saved again.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{path} is not well-formed, plain XML ({error}). Export or download it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.find(".//sleepstage") is not None:
        return Parsed(_profusion(path, root), codes="nsrr")
    if root.find(".//scoredevent") is not None:
        return Parsed(_nsrr(path, root), codes="nsrr")
    raise InputError(f"{path} is XML, but neither NSRR's nor Profusion's. Export the scoring as CSV or EDF+.")


def _profusion(path: Path, root: Element) -> list[Entry]:
    length = EPOCH_SECONDS if root.find("epochlength") is None else _seconds(path, root, "epochlength")
    return [
        Entry(f"epoch {index + 1}", (stage.text or "").strip() or "?", index * length, length)
        for index, stage in enumerate(root.iter("sleepstage"))
    ]


def _nsrr(path: Path, root: Element) -> list[Entry]:
    entries = []
    for index, event in enumerate(root.iter("scoredevent"), 1):
        if event.findtext("eventtype", "").strip().lower().startswith("stages"):
            concept = event.findtext("eventconcept", "").strip()
            label = concept if named_stage(concept) is not None else concept.rpartition("|")[2]
            entries.append(
                Entry(f"event {index}", label, _seconds(path, event, "start"), _seconds(path, event, "duration"))
            )
    return entries


def _seconds(path: Path, parent: Element, tag: str) -> float:
    text = parent.findtext(tag, "").strip()
    if (seconds := parse_number(text)) is None:
        raise InputError(f"{path}: <{tag}> holds {text!r} where seconds belong. Export or download it again.")
    return seconds
