"""Many nights: finding them, and naming their outputs so that none overwrites another."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dsn_lite._util.folders import walk_files
from dsn_lite.errors import InputError
from dsn_lite.recordings.edf_header import holds_signals


def find_nights(paths: Sequence[Path]) -> list[Path]:
    """Files as they are, and from folders every recording, at any depth; each once."""
    nights: dict[Path, Path] = {}
    for path in paths:
        found = [file for file in walk_files(path) if holds_signals(file)] if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no EDF or BDF recording. Check the folder.")
        for file in found:
            nights.setdefault(file.resolve(), file)
    return list(nights.values())


def output_stems(nights: Sequence[Path]) -> list[str]:
    """Each night's stem. Where stems are the same, in any letter case, folder names go before them."""
    parts = [(*night.absolute().parent.parts[1:], night.stem) for night in nights]
    depths = [1] * len(nights)
    while True:
        stems = ["_".join(own[-depth:]) for own, depth in zip(parts, depths, strict=True)]
        groups: dict[str, list[int]] = {}
        for index, stem in enumerate(stems):
            groups.setdefault(stem.casefold(), []).append(index)
        growing = [
            index
            for group in groups.values()
            if len({parts[member][:-1] for member in group}) > 1
            for index in group
            if depths[index] < len(parts[index])
        ]
        if not growing:
            return _numbered(stems)
        for index in growing:
            depths[index] += 1


def _numbered(stems: list[str]) -> list[str]:
    """For what folders cannot tell apart, such as `a.edf` beside `a.bdf`."""
    taken = Counter(stem.casefold() for stem in stems)
    seen, unique = set(), []
    for stem in stems:
        name, number = stem, 1
        while name.casefold() in seen or (number > 1 and taken[name.casefold()]):
            number += 1
            name = f"{stem}_{number}"
        seen.add(name.casefold())
        unique.append(name)
    return unique
