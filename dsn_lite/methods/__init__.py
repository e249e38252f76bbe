"""The papers' methods as functions of plain arrays. None needs TensorFlow, so they serve any framework.

Stages are 0 to 4 for W, N1, N2, N3 and REM, and -1 for unscored. The package's own training and tables call these
same functions. Monte Carlo dropout and the query are in `dsn_lite.uncertainty`.
"""

from dsn_lite.methods.filters import notch, remove_ecg
from dsn_lite.methods.scorers import consensus, soft_consensus
from dsn_lite.methods.smoothing import conditional_matrix, smooth_labels
from dsn_lite.methods.voting import majority_vote

__all__ = ["conditional_matrix", "consensus", "majority_vote", "notch", "remove_ecg", "smooth_labels", "soft_consensus"]


def __dir__() -> list[str]:
    return __all__
