"""Arrays with a JSON description in one zip file: the container of models, checkpoints and predictions.

Nothing in it is pickled. NumPy's `load` opens it too.
"""

import io
import json
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from dsn_lite import __version__
from dsn_lite._util.damage import cause_of, reporting_damage
from dsn_lite._util.outputs import atomic_path
from dsn_lite.errors import InputError

_DESCRIPTION = "description.json"


def write_arrays(
    path: Path, kind: str, version: int, description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    header = {"kind": kind, "format": version, "dsn_lite": __version__}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        # ZipInfo has a fixed date, so equal content gives an equal file.
        archive.writestr(zipfile.ZipInfo(_DESCRIPTION), json.dumps(header | dict(description), indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array, order="C"), (1, 0), allow_pickle=False)


@contextmanager
def read_arrays(
    path: Path, kind: str, version: int, remedy: str
) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the description and the arrays. An error within the `with` block is also reported as a damaged file."""
    unsound = f"{path} is not a sound dsn-lite {kind}"
    with reporting_damage(lambda error: f"{unsound} ({cause_of(error, with_type=True)}). {remedy}"):
        with zipfile.ZipFile(path) as archive:
            # A zip tool may have compressed it, but numbers do not shrink a hundredfold.
            if sum(member.file_size for member in archive.infolist()) > 100 * path.stat().st_size + (1 << 24):
                raise ValueError("it unpacks to an implausible size")
            description = json.loads(archive.read(_DESCRIPTION))
            check_format(path, description, kind, version)
            arrays = {name[:-4]: _array(archive.read(name)) for name in archive.namelist() if name.endswith(".npy")}
        yield description, arrays


def check_format(path: Path, description: Mapping[str, Any], kind: str, version: int) -> None:
    if description["kind"] != kind:
        raise ValueError(f"it is a {description['kind']}")
    if description["format"] > version:
        raise InputError(
            f"{path} has format {description['format']}, and this release reads up to {version}. Upgrade dsn-lite."
        )


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {prefix + name: array for name, array in arrays.items()}


def below(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _array(raw: bytes) -> np.ndarray:
    """Read a `.npy` member. NumPy's own reader would allocate whatever size the header claims."""
    stream = io.BytesIO(raw)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "fiub" or fortran_order:
        raise ValueError("an array is not plain numbers")
    return np.frombuffer(raw, dtype, math.prod(shape), stream.tell()).reshape(shape)
