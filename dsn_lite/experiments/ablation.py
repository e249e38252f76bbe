"""The folder that `ablate` leaves: a cross-validation for each variant and seed, and their comparison."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.invocation import current_command
from dsn_lite._util.outputs import (
    check_replaceable,
    discard_leftovers,
    own_outputs,
    rounded,
    write_bytes,
    write_csv,
    write_text,
)
from dsn_lite.analysis.ablation import COLUMNS, Scores, TestedNight, variant_of
from dsn_lite.datasets.dataset import abridged
from dsn_lite.datasets.simulator.nights import is_simulated
from dsn_lite.errors import InputError
from dsn_lite.models.arrays import check_format
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED
from dsn_lite.report.cohort import ablation as layout
from dsn_lite.report.markup import PaperTable
from dsn_lite.report.style import figure_bytes
from dsn_lite.training.cross_validation import CrossValidation
from dsn_lite.training.methods import describe_methods, write_methods
from dsn_lite.training.results import NightResult, describe_labels, references
from dsn_lite.training.run import locked_run

if TYPE_CHECKING:
    import pandas

FORMAT = 1
INDEX = "ablation.json"
_TABLES = ("ablation.csv", "table4.md", "table4.tex", "table9.md", "table9.tex")


class Ablation:
    """The variants that `ablate` has compared, read from its folder.

    Args:
        folder: The folder that was given to `ablate` as `out`.

    Attributes:
        folder: That folder, as a `Path`.

    Example:
        >>> import dsn_lite
        >>> files = dsn_lite.simulate("nights", site="d", nights=4, hours=0.25)
        >>> brief = {"filters": 2, "batch_size": 8, "max_passes": 1, "max_steps": 1}  # a trial, too short to learn
        >>> trial = {"folds": 2, "seeds": 1, "settings": brief}
        >>> vary = {"smoothing": [None, "uniform"]}
        >>> _ = dsn_lite.ablate("deepsleepnet-lite", "nights", "smoothing", vary=vary, **trial)
        >>> ablation = dsn_lite.Ablation("smoothing")  # also in a later session
        >>> ablation
        <Ablation 'smoothing': smoothing=none, smoothing=uniform; 1 seed(s)>
        >>> len(ablation.runs["smoothing=uniform"][0].results())  # every night is tested once
        4
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = user_path(folder)

    def __repr__(self) -> str:
        try:
            state = f"{abridged(list(self.runs), 4)}; {self._seed_count} seed(s)"
        except InputError:
            state = "missing, unfinished or damaged"
        return f"<Ablation {str(self.folder)!r}: {state}>"

    @cached_property
    def runs(self) -> dict[str, list[CrossValidation]]:
        """For each variant's name, a list with one `CrossValidation` for each seed. The first is the baseline."""
        variants = self._index["variants"].items()
        return {name: [CrossValidation(self.folder / path) for path in paths] for name, paths in variants}

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the rows of `ablation.csv`, one for each variant and measure, without and with Monte Carlo dropout.

        Returns:
            A DataFrame with the columns variant, sampled (1 with Monte Carlo dropout), measure, value, difference, low
            and high. Measures are fractions. The last three columns are the difference from the baseline with its 95%
            interval, and are NaN for the baseline.
        """
        import pandas

        return pandas.DataFrame(self._scores.records(), columns=list(COLUMNS))

    def summary(self) -> str:
        """Return the table of measures (the paper's Table IV) and the paired differences, as Markdown text."""
        return "\n".join(table.markdown() for table in self._table4)

    def _repr_markdown_(self) -> str | None:
        """Give a notebook the tables, or None so that it falls back on `repr`."""
        try:
            return self.summary()
        except InputError:
            return None

    @cached_property
    def _index(self) -> dict[str, Any]:
        path = self.folder / INDEX
        try:
            index = json.loads(path.read_text(encoding="utf-8-sig"))
            check_format(path, index, "ablation", FORMAT)
            seeds = {len([Path(folder) for folder in folders]) for folders in index["variants"].values()}
            if len(seeds) != 1 or 0 in seeds or type(index["samples"]) is not int:
                raise ValueError("its variants are damaged")
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(
                f"{path} is not the index of an ablation ({cause}). Repeat `dsn-lite ablate` without that file; it "
                "trains nothing twice."
            ) from error
        return index

    @cached_property
    def _records(self) -> dict[str, list[dict[str, Any]]]:
        return {name: [run.record for seed in seeds for run in seed.runs] for name, seeds in self.runs.items()}

    @cached_property
    def _left_out(self) -> list[str]:
        """Name the nights that some variant could not read. No variant is scored on them."""
        records = (record for own in self._records.values() for record in own)
        return sorted(
            {night["name"] for one in records for night in one["split"]["test"] if night["key"] in one["left_out"]}
        )

    def _results(self, seed: CrossValidation) -> list[NightResult]:
        if not (results := [night for night in seed.results() if night.name not in self._left_out]):
            raise InputError(f"No test night of {self.folder} could be read by every variant. Each run.json says why.")
        return results

    @cached_property
    def _baseline_nights(self) -> list[NightResult]:
        return self._results(next(iter(self.runs.values()))[0])

    def _tested(self, seed: CrossValidation) -> list[TestedNight]:
        """Read one cross-validation, which must have been scored against the same stages as the baseline's."""
        results, samples = self._results(seed), self._index["samples"]
        if _scorings(results) != _scorings(self._baseline_nights) or any(len(one.samples) < samples for one in results):
            raise InputError(f"{seed.folder} has changed since the ablation. Repeat `dsn-lite ablate`.")
        nights = []
        for night, stages in zip(results, references(results), strict=True):
            if (scored := stages != UNSCORED).any():
                values = night.probabilities[scored], night.samples[:samples, scored]
                nights.append(TestedNight(night.subject, stages[scored], *values))
        return nights

    @cached_property
    def _scores(self) -> Scores:
        return Scores({name: variant_of(map(self._tested, seeds)) for name, seeds in self.runs.items()})

    @cached_property
    def _table4(self) -> list[PaperTable]:
        return [layout.table4(self._scores, self._caption), *layout.difference_tables(self._scores, self._interval)]

    @property
    def _seed_count(self) -> int:
        return len(next(iter(self.runs.values())))

    @property
    def _extent(self) -> str:
        counts, nights = self._scores.baseline.plain, self._baseline_nights
        kind = "SIMULATED nights" if any(is_simulated(night.name) for night in nights) else "nights"
        seeds = f"the mean of {self._seed_count} seeds" if self._seed_count > 1 else "one seed"
        folds = next(iter(self._records.values()))[0]["folds"]
        subjects = counts.confusions.shape[1]
        return f"{counts.epochs:,.0f} epochs in {len(nights)} {kind} of {subjects} subjects; {folds} folds, {seeds}"

    @property
    def _caption(self) -> str:
        return " ".join([f"Pooled over {self._extent}.", *self._remarks()])

    def _remarks(self) -> Iterator[str]:
        scores, samples = self._scores, self._index["samples"]
        if samples:
            yield f"Monte Carlo dropout (MC) averages {samples} samples."
        if samples > 1 and (alike := [name for name, one in scores.variants.items() if "variance" not in one.queried]):
            yield f"The samples of {', '.join(alike)} are all alike, as a network without dropout gives them."
        if not scores.is_used.all():
            used = ", ".join(stage for stage, is_used in zip(STAGES, scores.is_used, strict=True) if is_used)
            yield f"Macro F1 averages the stages that the scorings use: {used}."
        if self._left_out:
            yield f"Left out, as a variant could not read them: {abridged(self._left_out)}."
        if any(record.get("unknown_subjects") for own in self._records.values() for record in own):
            yield "A night whose subject is unknown counts as a different person's."
        yield from map(str.strip, describe_labels(self._baseline_nights))

    @property
    def _interval(self) -> str:
        if self._seed_count > 1:
            return "The paired 95% intervals allow for both subjects and seeds."
        return (
            "With one seed, the paired 95% intervals allow for subjects only. They leave out the chance of training, "
            "which another seed can show to be larger, so use three seeds or more."
        )


def _scorings(results: Sequence[NightResult]) -> list[tuple[str, float, bytes]]:
    return [(night.name, night.onset, night.stages.tobytes()) for night in results]


def _outputs(folder: Path) -> list[Path]:
    return [folder / name for name in (INDEX, *_TABLES, *layout.FIGURES)]


def check_ablation_folder(folder: Path) -> None:
    check_replaceable(_outputs(folder))


def write_ablation(folder: Path, seeds: Mapping[str, Sequence[Path]], samples: int) -> Ablation:
    """Compare the finished cross-validations in these folders, and write the index, the tables and the figures."""
    variants = {name: [path.relative_to(folder).as_posix() for path in paths] for name, paths in seeds.items()}
    result = Ablation(folder)
    result._index = {"kind": "ablation", "format": FORMAT, "variants": variants, "samples": samples}
    scores, table9 = result._scores, layout.table9(result._scores, result._caption)
    figures = layout.figures(scores, result._extent)
    table, markdown4, latex4, markdown9, latex9 = (folder / name for name in _TABLES)
    with locked_run(folder), own_outputs():
        discard_leftovers(folder, _outputs(folder))
        write_text(folder / INDEX, json.dumps(result._index, indent=1) + "\n")
        write_csv(table, COLUMNS, (list(map(rounded, row)) for row in scores.records()))
        write_text(markdown4, result.summary())
        write_text(latex4, "\n".join(part.latex() for part in result._table4))
        write_text(markdown9, table9.markdown())
        write_text(latex9, table9.latex())
        for name, figure in figures.items():
            write_bytes(folder / name, figure_bytes(figure))
    outdated = [folder / name for name in layout.FIGURES if name not in figures]
    check_replaceable(outdated)
    for path in outdated:
        path.unlink(missing_ok=True)
    write_methods(folder, describe_methods(result._records, _comparison(result), current_command(), samples))
    return result


def _comparison(result: Ablation) -> str:
    """Say for `methods.md` how the variants were scored."""
    seeds = ", and each measure was averaged over the seeds" if result._seed_count > 1 else ""
    variance = "the jackknife's variance over subjects, with Student's t, and so leave out the chance of training"
    if result._seed_count > 1:
        variance = (
            "the sum of the jackknife's variance over subjects and the variance of the mean over seeds, with "
            "Student's t on Welch and Satterthwaite's degrees of freedom"
        )
    return (
        f"All variants were scored on the same {result._scores.baseline.plain.epochs:,.0f} test epochs, pooled over "
        f"the folds{seeds}. Macro F1 averages the stages that the scorings use, and the expected calibration error "
        f"has 20 equal bins. The paired 95% intervals of the differences come from {variance}."
    )
