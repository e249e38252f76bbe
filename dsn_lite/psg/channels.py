"""What a channel's label says about its electrodes, across the spellings in use."""

import re
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    EEG = "EEG"
    EOG = "EOG"
    EMG = "EMG"  # the chin only
    ECG = "ECG"
    OTHER = "other"


@dataclass(frozen=True)
class Lead:
    """A label's meaning. Electrodes have one spelling each: M1 for A1, E1 for LOC, T7 for T3."""

    kind: Kind
    electrode: str | None = None
    reference: str | None = None


_SCALP = r"FP[12Z]|AF[3478Z]|F(?:10|[1-9Z])|F[CT][1-8Z]|C[1-6Z]|T[3-8]|[CT]P[1-8Z]|P[1-8Z]|PO[3478Z]|O[12Z]"
_MASTOID = r"[AM][12]|TP9|TP10"
_LEFT_EYE = r"E1|LOC|LEOG|EOGL(?:EFT)?(?:HORIZ)?|LEFTEOG|LEFTEYE|EYEL(?:EFT)?|EOGSIN"
_RIGHT_EYE = r"E2|ROC|REOG|EOGR(?:IGHT)?(?:HORIZ)?|RIGHTEOG|RIGHTEYE|EYER(?:IGHT)?|EOGDX"
_ELECTRODE = rf"{_LEFT_EYE}|{_RIGHT_EYE}|EOG[12]|{_MASTOID}|{_SCALP}"
# References that the amplifier shares among all electrodes; they cancel in a difference.
_SHARED_REFERENCE = r"REF[12]?|LER|CLE|LE|AVG|AV|AR|GND|G2|PG[12]|M1M2|A1A2|A12|M12"
_PAIR = re.compile(rf"(?:EEG|EOG|POL)??({_ELECTRODE})(?:(?:{_SHARED_REFERENCE})|(?:EEG|EOG)??({_ELECTRODE}))?")
_SPELLINGS = {"A1": "M1", "A2": "M2", "TP9": "M1", "TP10": "M2", "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_NOT_A_SIGNAL = re.compile(r"(OFF|IMP|IMPEDANCE|OHM|QUALITY|STATUS|MARKER|EVENTS?|RATE|HR|RMS|ENVELOPE)\d*$")
_OTHER_MUSCLE = re.compile(
    r"LEG|TIB|PLM|LIMB|ARM|HAND|FOOT|MASS|FDS|FLEX|EXT|DELT|DIA|COSTAL|ABD|BEIN|JAMBE|GAMBA|PIERNA"
    r"|^(EMG)?([LR]AT|AT[LR]|TA[LR]|[LR]TA|[DS]X)(\d|EMG|$)"
)
_CHIN = re.compile(r"EMG|CHIN|MENT|KINN|MILO")


def parse_label(label: str) -> Lead:
    text = squeeze(re.sub(r" #\d+$", "", label))
    if _NOT_A_SIGNAL.search(text):
        return Lead(Kind.OTHER)
    if pair := _PAIR.fullmatch(text):
        electrode = _one_spelling(pair[1])
        reference = _one_spelling(pair[2]) if pair[2] else None
        if re.fullmatch(r"E(OG)?[12]", electrode) or text.startswith("EOG"):
            return Lead(Kind.EOG, electrode, reference)
        is_mastoid_only = electrode in ("M1", "M2") and reference in (None, "M1", "M2")
        return Lead(Kind.OTHER if is_mastoid_only else Kind.EEG, electrode, reference)
    if _OTHER_MUSCLE.search(text) and not re.search("CHIN|MENT|E[CKEO]G", text):
        return Lead(Kind.OTHER)
    for kind, pattern in ((Kind.ECG, "E[CK]G"), (Kind.EOG, "EOG"), (Kind.EEG, "EEG"), (Kind.EMG, _CHIN.pattern)):
        if re.search(pattern, text) and not re.search("MOVEMENT|SEGMENT|MEASUREMENT|MACHINE", text):
            return Lead(kind)
    return Lead(Kind.OTHER)


def squeeze(label: str) -> str:
    """Upper case, letters and digits only."""
    return re.sub(r"[\W_]", "", label.upper())


def _one_spelling(electrode: str) -> str:
    if re.fullmatch(_LEFT_EYE, electrode):
        return "E1"
    if re.fullmatch(_RIGHT_EYE, electrode):
        return "E2"
    return _SPELLINGS.get(electrode, electrode)
