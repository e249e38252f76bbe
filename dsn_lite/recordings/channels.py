"""What a channel's label says about its electrodes, across the spellings in use."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import lru_cache

from dsn_lite._util.text import folded

MASTOIDS = ("M1", "M2")


class Kind(StrEnum):
    EEG = "EEG"
    EOG = "EOG"
    EMG = "EMG"  # the chin only
    ECG = "ECG"
    OTHER = "other"


class Doubt(IntEnum):
    """How uncertain the meaning of a label is."""

    NONE = 0  # C3, LOC, Chin
    NO_PLACE = 1  # EEG 2, EMG
    UNKNOWN_WORD = 2  # EEG Aux


@dataclass(frozen=True)
class Lead:
    """The meaning of a channel label. Each electrode has one spelling: M1 for A1, E1 for LOC, T7 for T3.

    Attributes:
        common: A reference that many electrodes share, such as the average. It cancels in the difference of two.
    """

    kind: Kind
    electrode: str | None = None
    reference: str | None = None
    common: str | None = field(default=None, compare=False)
    doubt: Doubt = field(default=Doubt.NONE, compare=False)


_SCALP = (
    r"FP[12Z]|AF[1-8Z]|F(?:10|[1-9Z])|FC[1-8Z]|FT(?:10|[1-9Z])|C[1-6Z]|T(?:10|[3-9])|[CT]P[1-8Z]|P(?:10|[1-9Z])"
    r"|PO(?:10|[1-9Z])|O[12Z]|CB[12]"
)
_MASTOID = r"[AM][12]|TP9|TP10"
_LEFT, _RIGHT = r"L|LEFT|LI|LINKS|G|GAUCHE|SIN|SX|IZQ|ESQ", r"R|RIGHT|RE|RECHTS|D|DROITE?|DX|DER|DIR"
_LEFT_EYE = rf"E1|LO[CG]|(?:L|LEFT)(?:EOG|EYE)|(?:EOG|EYE)(?:{_LEFT})(?:HORIZ)?"
_RIGHT_EYE = rf"E2|RO[CG]|(?:R|RIGHT)(?:EOG|EYE)|(?:EOG|EYE)(?:{_RIGHT})(?:HORIZ)?"
_EYE = rf"{_LEFT_EYE}|{_RIGHT_EYE}|EOG[12]"
_ELECTRODE = rf"{_EYE}|{_MASTOID}|{_SCALP}"
_AMPLIFIER = r"REF[12]?|GND|G2"  # the amplifier's own reference, which a label without a reference also implies
_COMMON = rf"{_AMPLIFIER}|LER|CLE|LE|LM|AVG|AVE|AV|AR|CAR|PG[12]|M1M2|M2M1|A1A2|A2A1|A12|M12"
_PREFIX = r"EEG|EOG|POL|PSG|EXG"
_PAIR = re.compile(rf"(?:{_PREFIX})??({_ELECTRODE})(?:({_COMMON})|(?:{_PREFIX})??({_ELECTRODE}))?")
_SPELLINGS = {"A1": "M1", "A2": "M2", "TP9": "M1", "TP10": "M2", "T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_NOT_A_SIGNAL = re.compile(r"(OFF|IMP|IMPED\w*|OHM|QUALITY|STATUS|MARKER|EVENTS?|RATE|HR|RMS|ENVELOPE|POWER)\d*$")
# These are searched for in a label's words, joined by blanks.
_UNUSED = re.compile(r"\b(SPARE|UNUSED|NOT USED|EMPTY|BLANK|DUMMY|FREE|FREI|LIBRE|RESERVED?|NONE|NC|TEST)\d*\b")
_OTHER_MUSCLE = re.compile(
    r"LEG|TIB|PLM|LIMB|ARM|HAND|FOOT|FEET|MASS|FDS|FLEX|EXT|DELT|\bDIA|COSTAL|INTER|TRAP|NECK|SCM|BICEP|TEMPORALIS"
    r"|BEIN|BEEN|JAMB|GAMB|PIERN|PERN|BRA[SCZ]|(\b|EMG)([LR]AT|AT[LR]|TA[LR]?|[LR]TA|[DS]X|[LR]L)(\d|EMG|\b)"
)
_OTHER_SENSOR = re.compile(
    r"SNOR|SCHNARCH|RONF|RONQ|RONC|RUSS|SOUND|MIC|PHONO|CHEST|THO|TORA|RIB|ABD|EFFORT|RIP\b|RESP|FLOW|FLU[SXJ]|AIR|NAS|PTAF"
    r"|ORAL\b(?<!TEMPORAL)|THER|TERM|CANN?UL|PRES|DRUCK|PAP|LEAK|VOL|S[AP] ?[O0]2|\bSAT|OXI|CO2|PULS|PLETH|PPG"
    r"|\bPOS(?!T)|BODY|LIGHT|TEMP(?!ORAL)|\bACC|GYR|MOVE|TRIG|STIM|PHOT|SYNC|MARK|\bDC|GSR|EDA|BATT|HEART|CARD|BELT"
    r"|SEGMENT|MEASUREMENT|MACHINE"  # These contain MENT or CHIN, but are not the chin.
)
_CHIN = re.compile(r"CHI+N|MENT|SUBM|\bSUB ?[LRC12]\b|\b[LR]SUB\b|KINN|\bKIN\b|MILO|MYLO|BARBILLA|QUEIXO")
_CHIN_WORD = r"CHIN|SUBM(?:ENT(?:AL)?)?|MENT(?:ON|O|ALIS)?|KINN?|M[IY]LO|BARBILLA|QUEIXO"
_CHIN_ELECTRODE = re.compile(
    rf"(?:PSG|POL|EEG|EMG)?(?:(?P<before>[LRC]|LEFT|RIGHT)?(?P<word>{_CHIN_WORD})(?:EMG)?|EMG)"
    rf"(?P<after>[1-3LRCZA]|LEFT|RIGHT|CTR)?(?:EMG)?(?P<common>{_COMMON}|CZ|FPZ)?"
)
_REGION = r"CENT(?:RAL)?|FRONT(?:AL)?|OCC(?:IPITAL)?|PARIETAL"
# Words that add no uncertainty to a label beyond that of its kind alone, such as `EEG`.
_PLAIN = re.compile(
    rf"(?:{_PREFIX}|E[CKM]G|[HV]?EOG[HV]?|[HV]EO[LRUD]?|{_LEFT}|{_RIGHT}|{_REGION}|{_COMMON}|{_MASTOID}|SEC|CH|H|V"
    r"|UPPER|LOWER|HORIZ\w*|VERT\w*|EG|E)?\d*"
)
_NOX_CHIN = ("1F", "2F", "12")  # differences of the electrodes 1, 2 and F


@lru_cache(maxsize=4096)
def parse_label(label: str) -> Lead:
    """Parse a channel label. Its most specific part decides: `EEG Snore` is not EEG, and `EEG LOC-M2` is EOG."""
    words = re.findall(r"[A-Z0-9]+", folded(re.sub(r" #\d+$", "", label)).upper())
    text, spaced = "".join(words), " ".join(words)
    if (
        _NOT_A_SIGNAL.search(text) or _UNUSED.search(spaced) or "$" in label
    ):  # Nihon Kohden marks its references' test channels with $.
        return Lead(Kind.OTHER)
    if pair := _PAIR.fullmatch(re.sub(r"^0(?=[12][AM][12]$)", "O", text)):
        return _of_electrodes(text, pair[1], pair[3], pair[2])
    if re.search("E[CK]G", spaced):
        return Lead(Kind.ECG)
    if _OTHER_SENSOR.search(spaced):
        return Lead(Kind.OTHER)
    if _CHIN.search(spaced) or (text in _NOX_CHIN[:2] and len(words) == 2):
        return _of_muscle(text, Doubt.NONE)
    if _OTHER_MUSCLE.search(spaced) and "EOG" not in spaced:
        return Lead(Kind.OTHER)
    doubt = Doubt.NO_PLACE if all(map(_PLAIN.fullmatch, words)) else Doubt.UNKNOWN_WORD
    if "EMG" in spaced:  # An unknown word most likely names another muscle.
        return Lead(Kind.OTHER) if doubt == Doubt.UNKNOWN_WORD else _of_muscle(text, doubt)
    return _among_words(words) or _of_kind_only(words, doubt)


def parse_labels(labels: Collection[str]) -> dict[str, Lead]:
    """Parse all the labels of one recording. The others can change what a label such as `E1` or `1` means."""
    leads = {label: parse_label(label) for label in labels}
    for label in net_sensors(labels):
        leads[label] = Lead(Kind.EEG, doubt=Doubt.NO_PLACE) if "EEG" in label.upper() else Lead(Kind.OTHER)
    if {"1", "2", "F"} <= set(labels):
        leads |= {label: Lead(Kind.EMG, label) for label in ("1", "2", "F")}
    if "1-2" in labels and {"F", "1-F", "2-F"}.intersection(labels):
        leads["1-2"] = Lead(Kind.EMG)
    return leads


def names_another_signal(label: str) -> bool:
    """Return True for a label such as `Leg EMG` or `Airflow`, and False for `Ch 3`, which could be any lead."""
    spaced = " ".join(re.findall(r"[A-Z0-9]+", folded(label).upper()))
    return bool(_OTHER_SENSOR.search(spaced) or _OTHER_MUSCLE.search(spaced))


def net_sensors(labels: Collection[str]) -> list[str]:
    """Return the labels that only number the sensors of a high-density net or cap.

    Among those, E1 is not an eye, and C3 is not the electrode of the 10-20 system.
    """
    numbered = {label: re.fullmatch(r"(?:EEG)?([A-H])\d{1,3}", squeeze(label)) for label in labels}
    letters = {label: match[1] for label, match in numbered.items() if match}
    counts = Counter(letters.values())
    return [label for label, letter in letters.items() if counts[letter] >= (6 if letter == "E" else 12)]


def squeeze(label: str) -> str:
    """Return the label in upper case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", label.upper())


def _of_electrodes(text: str, first: str, second: str | None, common: str | None = None) -> Lead:
    electrode, reference = _one_spelling(first), _one_spelling(second) if second else None
    # A mastoid is the reference, even where it is written first.
    active = reference if electrode in MASTOIDS else electrode
    if active is None or active in MASTOIDS:
        kind = Kind.EEG if first.startswith("TP") else Kind.OTHER
    else:
        kind = Kind.EOG if re.fullmatch(_EYE, active) or text.startswith("EOG") else Kind.EEG
    return Lead(kind, electrode, reference, _common(common))


def _of_muscle(text: str, doubt: Doubt) -> Lead:
    single = _CHIN_ELECTRODE.fullmatch(text)
    if single and (place := single["before"] or single["after"]):
        return Lead(Kind.EMG, f"{'CHIN' if single['word'] else 'EMG'}{place}", None, _common(single["common"]), doubt)
    return Lead(Kind.EMG, doubt=doubt)


def _among_words(words: list[str]) -> Lead | None:
    """Find electrodes among other words, as in `Amp2 C3-M2`, `O2-x` and `E1 (LEOG)`."""
    specific = [word for word in words if not re.fullmatch(_PREFIX, word)]
    places = [at for at, word in enumerate(specific) if re.fullmatch(f"{_EYE}|{_SCALP}", word)]
    if not places:
        return None
    first, *after = specific[places[0] :]
    before = [word for word in specific[: places[0]] if not re.fullmatch(_MASTOID, word)]
    # After an unknown word, O2 may be oxygen, and Cz may be the reference of any signal.
    if before and not after and not re.fullmatch(r"[CF][34]|O1|FP[12]|E[12]|[LR]OC", first):
        return None
    if first == "O2" and after and len(after[0]) > 3 and not re.fullmatch(f"{_ELECTRODE}|{_COMMON}", after[0]):
        return Lead(Kind.OTHER)  # O2 before an unknown word, such as an oximeter's brand, is oxygen too.
    others = [_one_spelling(word) for word in specific if word not in (first, *before)]
    others = [word for word in others if word != _one_spelling(first)]
    lead = _of_electrodes("".join(words), first, "-".join(others) or None)
    is_known = not after or len(after[0]) <= 3 or re.fullmatch(_ELECTRODE, after[0])
    return Lead(lead.kind, lead.electrode, lead.reference, doubt=Doubt.NONE if is_known else Doubt.UNKNOWN_WORD)


def _of_kind_only(words: list[str], doubt: Doubt) -> Lead:
    spaced = " ".join(words)
    if re.search(r"EOG|\bEYE|\b[HV]EO[LRUD]?\b", spaced):
        return Lead(Kind.EOG, doubt=doubt)
    specific = [word for word in words if word != "EEG"]
    if specific and all(re.fullmatch(r"[AM][12]\d?", word) for word in specific):
        return Lead(Kind.OTHER)
    if "EEG" in spaced or (doubt == Doubt.NO_PLACE and any(re.fullmatch(_REGION, word) for word in words)):
        return Lead(Kind.EEG, doubt=doubt)
    return Lead(Kind.OTHER)


def _common(name: str | None) -> str | None:
    return None if name is None or re.fullmatch(_AMPLIFIER, name) else name


def _one_spelling(electrode: str) -> str:
    if re.fullmatch(_LEFT_EYE, electrode):
        return "E1"
    if re.fullmatch(_RIGHT_EYE, electrode):
        return "E2"
    return _SPELLINGS.get(electrode, electrode)
