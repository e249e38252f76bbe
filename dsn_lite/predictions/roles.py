"""What the name of a column, an array or a file says about its content."""

import re
from enum import Enum, IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from dsn_lite._util.text import plain_name
from dsn_lite.scorings.tables.table import TIME_ROLES, heading
from dsn_lite.scorings.vocabulary import pattern


class Role(Enum):
    PREDICTION = auto()
    PROBABILITIES = auto()
    TRUTH = auto()
    STAGES = auto()  # The name says that they are stages, but not whose.
    TIME = auto()
    NIGHT = auto()  # It tells a file's nights apart.
    SUBJECT = auto()
    NONE = auto()
    UNKNOWN = auto()


OUTPUT_ROLES = (Role.PREDICTION, Role.PROBABILITIES, Role.TRUTH)  # what a file of a model's outputs is read for


class Rank(IntEnum):
    """How certainly a name implies its role. Of several columns with one role, the lowest rank is taken."""

    EXACT = 0  # y_pred and y_true
    PLAIN = 1  # such as predicted_stage
    QUALIFIED = 2  # such as pred_smoothed
    WEAK = 3  # `label`, which some programs use for their prediction


class Meaning(NamedTuple):
    role: Role
    rank: Rank = Rank.PLAIN


_LABEL = r"labels?"
# Each pattern matches one word of a name, and may use the keys of the scorings' vocabulary. The first match decides, so
# `apnea_true` has no role, `pred_label` is a prediction, and `true_prob` holds true labels.
_WORDS = (
    (Role.NONE, r"apn[eo]\w*|arousals?|spindles?|arte?i?facts?|position|desat\w*|snor\w*|ch|matrix|correct|errors?"),
    (Role.NONE, r"conf|confidences?|confusion|uncertaint\w*|entropy|var|variances?|std|loss|prev|previous|next"),
    (Role.PREDICTION, r"y?pred\w*|y?hat"),
    (Role.TRUTH, r"y?true\w*|\w*truth|targets?|refs?|reference|gt|gold|actual|observed"),
    (Role.PROBABILITIES, r"y?prob\w*|logits?|logp\w*|softmax|hypnodensity|posteriors?"),
    (Role.PREDICTION, r"outs?|outputs?|estimate[ds]?|inferred|argmax|{automatic}"),
    (Role.TRUTH, r"{scorer}|annot|annotations?|annotator|psg|scored|real|expected|orig|original|prior"),
    (Role.TRUTH, _LABEL),
    (Role.STAGES, r"{sleep}?{stage}|{hypnogram}|hypnograms|hyp|class"),
    (Role.SUBJECT, r"{subject}|subjects"),
    (Role.NIGHT, r"nights?|records?|recordings?|files?|filenames?|sessions?|visit"),
    (Role.NONE, r"x|fs|folds?|weights?|mask|valid|kept|quality|review|checked|cycle|age|sex|bed|offset|run|seed"),
)
_WITHOUT_MEANING = r"y|{sleep}|{stage}|{hypnogram}|class|classes|names?|codes?|int|str|{number}|ground|all|test|val"
_WHOLE_NAMES_OF_TRUTH = re.compile(
    r"y( (test|val|valid|eval))?|(test|val|valid|eval) y|correct (labels?|stages?|class)"
)


@lru_cache(maxsize=1024)
def meaning_of(name: str) -> Meaning:
    """Return the role that a name suggests. The caller must still check the content."""
    text = plain_name(name[:200])
    if text.replace(" ", "") in ("ypred", "ytrue"):
        return Meaning(Role.PREDICTION if "pred" in text else Role.TRUTH, Rank.EXACT)
    if _WHOLE_NAMES_OF_TRUTH.fullmatch(text):
        return Meaning(Role.TRUTH)
    if heading(name).role in TIME_ROLES:
        return Meaning(Role.TIME)
    words = text.split()
    for role, template in _WORDS:
        if any(pattern(rf"(?:{template})\d*").fullmatch(word) for word in words):
            if template == _LABEL:
                return Meaning(role, Rank.WEAK)
            is_plain = all(pattern(f"{template}|{_WITHOUT_MEANING}").fullmatch(word) for word in words)
            return Meaning(role, Rank.PLAIN if is_plain else Rank.QUALIFIED)
    return Meaning(Role.UNKNOWN)


def names_a_prediction(name: str) -> bool:
    """Return True for a name such as `stage_ai` or `night1_probs`."""
    return meaning_of(name).role in (Role.PREDICTION, Role.PROBABILITIES)


def names_the_truth(name: str) -> bool:
    """Return True for a name such as `stage_hum` or `night1_true`."""
    return meaning_of(name).role == Role.TRUTH
