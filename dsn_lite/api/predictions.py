"""Finding the best available predictions of scored nights, for the notebooks on calibration and uncertainty."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from dsn_lite._util.folders import PathLike, cache_folder, data_folder, user_path
from dsn_lite.datasets.downloads.manifest import artifacts, obtain
from dsn_lite.datasets.simulator.nights import is_simulated
from dsn_lite.errors import InputError, MissingDataError, warn
from dsn_lite.experiments.ablation import INDEX, Ablation
from dsn_lite.experiments.options import StudyContext
from dsn_lite.methods.query import MonteCarlo
from dsn_lite.metrics.calibration import for_each_epoch, scored_epochs
from dsn_lite.nights.given_paths import may_hold_stages
from dsn_lite.nights.subjects import find_subject
from dsn_lite.predictions.files import read_predictions
from dsn_lite.predictions.predicted import ReadOptions
from dsn_lite.recordings.hypnogram import STAGES, on_grid

if TYPE_CHECKING:
    from pandas import DataFrame

    from dsn_lite.datasets.dataset import Night
    from dsn_lite.papers.deepsleepnet_lite.results.columns import Setting
    from dsn_lite.papers.deepsleepnet_lite.results.scoring import PredictionSource

Captioned = tuple[str, list["DataFrame"]]  # a caption, and a frame for each model and night

_OWN_NIGHTS = "nights"  # in the data folder
_SAMPLED_MODEL = "robustsleepnet:sleep_edf"  # Sampling all seven models would build seven networks in Keras.
_LONGEST_NIGHT = 2880  # epochs
_HANDSCHIN = "handschin/fpz-cz/"
_ANOTHER_NETWORK = "Another network, not DeepSleepNet-Lite: Handschin (2018), on 39 nights of Sleep-EDF"
_SIMULATED = "Simulated nights and a short training: not a reproduction"


class _Default(int):
    """Marks a default value, so that it can be told from the same number given by a caller."""


_USUAL_NIGHTS = _Default(3)


def best_predictions(
    own: Any = None, *, nights: int = _USUAL_NIGHTS, samples: int | None = None, data: PathLike | None = None
) -> "DataFrame":
    """Gather probabilities and the scorer's stages in one table, for studying calibration and uncertainty.

    Without `own`, it takes the first of these that is present: the results of DeepSleepNet-Lite's authors; another
    network's released probabilities for 39 nights of Sleep-EDF; or scored nights in the data folder, staged by a
    released model. Without any of them it trains on simulated nights, which takes a few minutes.

    Args:
        own: Your predictions. Give a `Run` or a `CrossValidation`, its folder, or a list of them; a file or a folder of
            files with probabilities and true stages; a tuple of probabilities and stages, optionally followed by each
            epoch's subject and night; or a dictionary of any of these by name. Probabilities have the shape
            (epochs, 5), or (samples, epochs, 5) with Monte Carlo dropout. An `Ablation` or its folder gives the first
            seed of each variant.
        nights: The number of real nights to stage. Giving it skips the other network's probabilities.
        samples: The number of Monte Carlo dropout samples for those nights. Giving it skips them too.
        data: The folder that holds public data sets and released weights. The default is the environment variable
            `DSN_LITE_DATA`, or else the user's data folder.

    Returns:
        A DataFrame with one row for each model and epoch. Its columns are model, subject, night, stage, the
        probabilities p_W to p_REM, and the Monte Carlo variance of the most probable stage, or NaN. `attrs["evidence"]`
        says where the rows came from, and for an ablation `attrs["ablation"]` is its folder.

    Example:
        >>> from dsn_lite import uncertainty
        >>> probabilities = [[0.9, 0.1, 0, 0, 0], [0.6, 0.4, 0, 0, 0]]  # both epochs are called W
        >>> epochs = uncertainty.best_predictions({"mine": (probabilities, [0, 1])})
        >>> epochs[["model", "stage", "p_W"]]
          model  stage  p_W
        0  mine      0  0.9
        1  mine      1  0.6
    """
    import pandas

    folder = data_folder(data)
    if ablation := _as_ablation(own):
        caption, frames = _own({name: seeds[0] for name, seeds in ablation.runs.items()})
        caption += ", of the first seed"
    elif own is not None:
        caption, frames = _own(own if isinstance(own, Mapping) else {"yours": own})
    else:
        caption, frames = (
            _authors(folder)
            or (None if nights is not _USUAL_NIGHTS or samples else _another_network(folder))
            or _real_nights(folder, nights, samples)
            or _simulated(folder)
        )
    epochs = pandas.concat(frames, ignore_index=True)
    epochs.attrs["evidence"] = caption
    if ablation:
        epochs.attrs["ablation"] = str(ablation.folder)
    return epochs


def _as_ablation(own: Any) -> Ablation | None:
    if isinstance(own, str | os.PathLike) and ((folder := user_path(own)) / INDEX).is_file():
        return Ablation(folder)
    return own if isinstance(own, Ablation) else None


def _frame(
    model: str, subject: Any, night: Any, stages: ArrayLike, given: ArrayLike, variance: Any = np.nan
) -> "DataFrame":
    import pandas

    probabilities = np.asarray(given, dtype=np.float64)
    if probabilities.ndim == 3:
        sampled = MonteCarlo(probabilities)
        probabilities, variance = sampled.mean, sampled.doubt("variance")
    scored_epochs(probabilities, stages)  # raises if the probabilities do not fit the stages
    names = {"model": model, "subject": subject, "night": night, "stage": np.asarray(stages, dtype=int)}
    shares = {f"p_{stage}": column for stage, column in zip(STAGES, probabilities.T, strict=True)}
    return pandas.DataFrame(names | shares | {"variance": variance})


def _own(sources: Mapping[str, Any]) -> Captioned:
    from dsn_lite.api.given_predictions import results_of_training

    plain, sampled, any_simulated = [], [], False
    for name, given in sources.items():
        if isinstance(given, tuple) and 2 <= len(given) <= 4 and np.ndim(given[0]):
            plain.append(_of_arrays(name, *given))
            continue
        for source in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            path = user_path(source) if isinstance(source, str | os.PathLike) else None
            if (results := results_of_training(path or source)) is None:
                plain += _of_files(name, _prediction_files(path))
            for night in results or ():
                known = night.subject, night.name, night.stages
                plain.append(_frame(f"{name} without MC", *known, night.probabilities))
                sampled += [_frame(f"{name} with MC", *known, night.samples)] if len(night.samples) else []
                any_simulated |= is_simulated(night.name)
    if not plain:
        raise InputError("No predictions are given. Give a run, files, or a tuple of probabilities and stages.")
    return _SIMULATED if any_simulated else "Your own predictions", plain + sampled


def _of_arrays(model: str, probabilities: ArrayLike, stages: ArrayLike, *names: ArrayLike) -> "DataFrame":
    """Make a frame from arrays. `names` are each epoch's subject and, optionally, its night."""
    if not names and np.size(stages) > _LONGEST_NIGHT:
        warn(
            f"{model}: without subjects, its {np.size(stages):,} epochs count as one night, and get no interval. "
            "Give (probabilities, stages, subjects, nights)."
        )
    given: list[Any] = [for_each_epoch(own, stages) for own in names] or [model]
    return _frame(model, given[0], given[-1], stages, probabilities)


def _prediction_files(path: Path | None) -> list[Path]:
    if path is None or not path.exists():
        raise InputError(f"{path or 'This'} is not a run, a file or a folder of predictions. Check the path.")
    if not path.is_dir():
        return [path]
    return sorted(path.glob("[!.]*.npz")) or sorted(filter(may_hold_stages, filter(Path.is_file, path.glob("[!.]*"))))


def _of_files(model: str, files: Iterable[Path]) -> list["DataFrame"]:
    from dsn_lite.api.given_predictions import results_of_training

    frames = []
    for file in files:
        if (results := results_of_training(file)) is not None:
            frames += [_frame(model, own.subject, own.name, own.stages, own.probabilities) for own in results]
            continue
        lacking = InputError(f"{file} needs both probabilities and true labels. Store them as probs and y_true.")
        if not (nights := read_predictions(file, ReadOptions())):
            raise lacking
        for name, night in nights.items():
            if night.probabilities is None or night.labels is None:
                raise lacking
            name = f"{file.stem}-{name}" if name.isdigit() else name or file.stem
            subject = find_subject([file], night=name).name or night.subject or name
            frames.append(_frame(model, subject, name, night.labels, night.probabilities))
    return frames


def _another_network(data: Path) -> Captioned | None:
    try:
        files = obtain([path for path in artifacts() if path.startswith(_HANDSCHIN)], data)
    except MissingDataError:
        return None
    return _ANOTHER_NETWORK, _of_files("Handschin's network", files)


def _authors(data: Path) -> Captioned | None:
    from dsn_lite.papers.deepsleepnet_lite.results.figures import with_printed_ece
    from dsn_lite.papers.deepsleepnet_lite.results.released import AuthorsResults

    return _smoothings(AuthorsResults(data), with_printed_ece)


def _smoothings(source: "PredictionSource", name_of: Callable[["Setting"], str]) -> Captioned | None:
    """Return a caption and the predictions of each row of DeepSleepNet-Lite's Table IV that `source` has."""
    from dsn_lite.papers.deepsleepnet_lite.results.columns import COMPARED
    from dsn_lite.papers.deepsleepnet_lite.results.measures import present
    from dsn_lite.papers.deepsleepnet_lite.results.scoring import caption_of

    by_setting, frames = dict(present(source, COMPARED)), []
    for setting, pooled in by_setting.items():
        for name, night in pooled.nights.items():
            variance = night.variance if setting.sampled else np.nan
            frames.append(_frame(name_of(setting), night.subject, name, night.stages, night.probabilities, variance))
    return (caption_of(by_setting.values()), frames) if by_setting else None


def _real_nights(data: Path, count: int, samples: int | None) -> Captioned | None:
    frames: list[DataFrame] = []
    models: dict[str, None] = {}
    for night in _scored_nights(data):
        model = _model_for(night, samples)
        try:
            frames.append(_staged(night, model, samples, data))
            models[model] = None
        except InputError as error:
            warn(f"{night.name} is left out. {error}")
        except MissingDataError as error:
            warn(f"No released model can stage the real nights. {error}")
            break
        if len(frames) >= count:
            break
    return (f"{len(frames)} scored real night(s), staged by {' and '.join(models)}", frames) if frames else None


def _scored_nights(data: Path) -> Iterator["Night"]:
    """Yield the user's own scored nights, largest first so that excerpts come last, and then the public sets'."""
    from dsn_lite.datasets.catalogue import find_nights, public_datasets

    own: list[Night] = []
    with suppress(InputError):
        own = find_nights(data / _OWN_NIGHTS)
    real = [night for night in own if not is_simulated(night.name)]
    yield from sorted(real, key=lambda night: -night.signals.stat().st_size)
    seen = set()
    for night in (night for dataset in public_datasets().values() for night in dataset.available(data)):
        if night.signals not in seen and night.signals.suffix != ".h5":  # A set's variants share their files.
            seen.add(night.signals)
            yield night


def _model_for(night: "Night", samples: int | None) -> str:
    """Name a released model that was not trained on the night's data set, if there is one."""
    from dsn_lite.papers import released_names
    from dsn_lite.staging.models import DEFAULT_MODEL

    def letters(name: str) -> str:
        return "".join(filter(str.isalpha, name))

    unseen = {name: name.partition(":")[2] for name in released_names() if name.startswith(f"{DEFAULT_MODEL}:")}
    fitting = (name for name in unseen if letters(night.dataset.name).startswith(letters(unseen[name])))
    return next(fitting, _SAMPLED_MODEL if samples else DEFAULT_MODEL)


def _staged(night: "Night", model: str, samples: int | None, data: Path) -> "DataFrame":
    from dsn_lite.staging.stager import stage

    prediction = stage(night.signals, model=model, samples=samples, data=data)
    epochs, given = np.arange(len(prediction.probabilities)), prediction.probabilities.argmax(axis=1)
    stages = on_grid(night.hypnogram(night.open()), 0, len(epochs)).stages
    if prediction.variance is None:
        return _frame(model, night.subject, night.name, stages, prediction.probabilities)
    variance = prediction.variance[epochs, given]
    return _frame(f"{model} with MC", night.subject, night.name, stages, prediction.probabilities, variance)


def _simulated(data: Path) -> Captioned:
    from dsn_lite.claims.table import Mode
    from dsn_lite.experiments.planning import conduct
    from dsn_lite.experiments.study_results import StudyResults
    from dsn_lite.papers.deepsleepnet_lite.results.scoring import from_runs
    from dsn_lite.papers.deepsleepnet_lite.results.studies import SMOOTHINGS_COMPARED

    [outcome] = conduct([SMOOTHINGS_COMPARED], StudyContext(data, Mode.SIMULATED, cache_folder() / "runs")).values()
    return cast(Captioned, _smoothings(from_runs(cast(StudyResults, outcome)), lambda setting: setting.row))
