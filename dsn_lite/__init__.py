"""Check, retrain and use four published sleep staging models.

Each of these has an example in its `help()`:

- `stage`, `evaluate` and `statistics` stage your nights, compare them with scorers, and summarise them.
- `train` trains one model, and `ablate` trains several variants and compares them.
- `compare`, `cross_cohort` and `reproduce` repeat the papers' experiments.
- `simulate` writes nights to try all this on.
- The modules `keras`, `methods`, `uncertainty` and `plots` hold the networks, the papers' methods and the figures.

An epoch is 30 s of a night, and one round through the training set is a pass. Stages are 0 to 4 for W, N1, N2, N3 and
REM, and -1 for unscored. Only the names in `dir(dsn_lite)` are public; other modules may change in any release.
"""

import importlib.util
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

# ONNX Runtime stores a device ID and reports to Microsoft unless this is set when it loads. Every way into the package
# passes here first, that of a Dask worker too.
if "onnxruntime" in sys.modules and not os.environ.get("ORT_DISABLE_TELEMETRY"):
    warnings.warn(
        "onnxruntime was imported before dsn_lite, so it may report its own start to Microsoft. "
        "Import dsn_lite first, or set ORT_DISABLE_TELEMETRY=1.",
        stacklevel=2,
    )
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

# Imported at first use, so that `import dsn_lite` and `--help` are quick.
_HOMES = {
    "Ablation": "experiments.ablation",
    "Agreement": "metrics.agreement",
    "Claim": "claims.ledger",
    "Comparison": "analysis.comparison",
    "CrossCohort": "experiments.cross_cohort",
    "CrossValidation": "training.cross_validation",
    "DataWarning": "errors",
    "DsnLiteError": "errors",
    "Evaluation": "analysis.evaluation",
    "Hypnogram": "recordings.hypnogram",
    "InputError": "errors",
    "MissingDataError": "errors",
    "Night": "datasets.dataset",
    "Prediction": "staging.prediction",
    "Recording": "recordings.recording",
    "Run": "training.run",
    "Stager": "staging.stager",
    "ablate": "api.ablate",
    "compare": "api.compare",
    "cross_cohort": "api.cross_cohort",
    "evaluate": "api.evaluate",
    "find_nights": "datasets.catalogue",
    "pack": "api.pack",
    "read_hypnogram": "scorings",
    "read_recording": "recordings.edf",
    "reproduce": "api.reproduce",
    "simulate": "datasets.simulator.nights",
    "stage": "staging.stager",
    "statistics": "api.statistics",
    "train": "api.train",
}
_MODULES = ("keras", "methods", "plots", "uncertainty")
# `import *` leaves out the two that would hide a library of the same name.
__all__ = sorted({*_HOMES, *_MODULES} - {"keras", "statistics"})

if TYPE_CHECKING:
    from dsn_lite.analysis.comparison import Comparison as Comparison
    from dsn_lite.analysis.evaluation import Evaluation as Evaluation
    from dsn_lite.api.ablate import ablate as ablate
    from dsn_lite.api.compare import compare as compare
    from dsn_lite.api.cross_cohort import cross_cohort as cross_cohort
    from dsn_lite.api.evaluate import evaluate as evaluate
    from dsn_lite.api.pack import pack as pack
    from dsn_lite.api.reproduce import reproduce as reproduce
    from dsn_lite.api.statistics import statistics as statistics
    from dsn_lite.api.train import train as train
    from dsn_lite.claims.ledger import Claim as Claim
    from dsn_lite.datasets.catalogue import find_nights as find_nights
    from dsn_lite.datasets.dataset import Night as Night
    from dsn_lite.datasets.simulator.nights import simulate as simulate
    from dsn_lite.errors import DataWarning as DataWarning
    from dsn_lite.errors import DsnLiteError as DsnLiteError
    from dsn_lite.errors import InputError as InputError
    from dsn_lite.errors import MissingDataError as MissingDataError
    from dsn_lite.experiments.ablation import Ablation as Ablation
    from dsn_lite.experiments.cross_cohort import CrossCohort as CrossCohort
    from dsn_lite.metrics.agreement import Agreement as Agreement
    from dsn_lite.recordings.edf import read_recording as read_recording
    from dsn_lite.recordings.hypnogram import Hypnogram as Hypnogram
    from dsn_lite.recordings.recording import Recording as Recording
    from dsn_lite.scorings import read_hypnogram as read_hypnogram
    from dsn_lite.staging.prediction import Prediction as Prediction
    from dsn_lite.staging.stager import Stager as Stager
    from dsn_lite.staging.stager import stage as stage
    from dsn_lite.training.cross_validation import CrossValidation as CrossValidation
    from dsn_lite.training.run import Run as Run


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    # `help(dsn_lite)` loads every name here, and the light install cannot load `keras`.
    modules = [name for name in _MODULES if name != "keras" or importlib.util.find_spec("keras")]
    return [*_HOMES, *modules, "__version__"]
