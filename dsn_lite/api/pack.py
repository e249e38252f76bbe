"""Packing finished runs into one file to share: the function behind `dsn-lite pack`."""

from functools import partial
from pathlib import Path

from dsn_lite._util.console import say
from dsn_lite._util.folders import PathLike, user_path
from dsn_lite._util.outputs import check_replaceable, own_outputs
from dsn_lite.datasets.catalogue import public_datasets
from dsn_lite.datasets.dataset import abridged
from dsn_lite.datasets.downloads.fetching import describe_size
from dsn_lite.errors import InputError, warn
from dsn_lite.experiments.packs.archive import PackedRun, collect, read_pack, write_pack

_LONGEST_NAME = 100


def pack(*sources: PathLike, out: PathLike, by: str | None = None) -> Path:
    """Put finished runs of `reproduce` into one file, so that a reviewer can judge them without the data.

    A pack holds each run's settings, its predictions and the scored stages, but no signals or weights. `reproduce`
    takes it as `packs`.

    Args:
        *sources: Output folders of `reproduce`, and packs to merge with them or with each other.
        out: The file to write. It may replace your own earlier pack, but not another lab's.
        by: The name of whoever trained the runs in the folders, which the ledger shows. It is needed unless all sources
            are packs.

    Returns:
        The path of the pack.

    Raises:
        InputError: If the sources hold no finished run of a paper's table, or `out` may not be replaced.

    Example:
        Here "results" is the `out` of an earlier `reproduce` with `retrain=True` or `simulated=True`.

        >>> import dsn_lite
        >>> print(dsn_lite.pack("results", out="runs.zip", by="Lab A"))
        runs.zip
    """
    paths, target = list(map(user_path, sources)), user_path(out)
    if by is not None and not (by.strip() and by.isprintable() and len(by) <= _LONGEST_NAME):
        raise InputError(f"--by cannot be {by!r}. Give a name on one line, of at most {_LONGEST_NAME} characters.")
    _check_target(target, paths)
    collection = collect(paths, by and by.strip())
    if not collection.runs:
        raise InputError(
            f"{', '.join(map(str, paths)) or 'Nothing'} holds no finished run of a table. "
            "Name the --out folder of `dsn-lite reproduce --retrain`, or a pack."
        )
    is_own_pack = partial(_is_superseded, runs=collection.runs, by=by and by.strip())
    check_replaceable([target], is_own_pack)
    if collection.passed_over:
        warn(
            f"{len(collection.passed_over)} run(s) are not packed, being unfinished or not by this release's "
            f"protocols: {abridged([folder.name for folder in collection.passed_over], 3)}."
        )
    if gated := _gated_sets(collection.runs):
        warn(f"{target} holds the scored stages of {', '.join(gated)}. Share it only as your data agreement allows.")
    with own_outputs(is_own_pack):
        write_pack(target, collection.runs)
    trainers = " and ".join(dict.fromkeys(run.description["by"] for run in collection.runs))
    say(f"Packed {len(collection.runs)} run(s) of {trainers} into {target}, {describe_size(target.stat().st_size)}.")
    return target


def _check_target(target: Path, sources: list[Path]) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give --out the name of a file, such as runs.zip.")
    if any(source.is_file() and target.exists() and source.samefile(target) for source in sources):
        raise InputError(f"{target} is an input and would be overwritten. Choose another --out file.")
    if target.exists():
        try:
            read_pack(target)
        except InputError as error:
            raise InputError(f"{target} exists and is not a pack. Choose another --out file.") from error


def _is_superseded(earlier: Path, runs: list[PackedRun], by: str | None) -> bool:
    """Return True if an earlier pack may be replaced: each of its runs is signed `by` this name or is in `runs`."""
    descriptions = [run.description for run in runs]
    return all(run.description["by"] == by or run.description in descriptions for run in read_pack(earlier))


def _gated_sets(runs: list[PackedRun]) -> list[str]:
    names = {night.partition("/")[0] for run in runs for night in run.description["predictions"]}
    return [name for name, dataset in public_datasets().items() if name in names and dataset.origin.needs_agreement]
