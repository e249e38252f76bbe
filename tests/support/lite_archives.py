"""Files in the formats of DeepSleepNet-Lite's authors' archives."""

import zipfile

import numpy as np

SAMPLE = "deepsleepnet-lite-sample"
FOLD = "output/model/v1/base/fold0"


def zipped(target, files):
    """`files` maps each member's name to its path."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        for name, path in files.items():
            archive.write(path, name)
    return target


def below(folder, prefix=""):
    return {prefix + path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}


def ragged(rows):
    """What NumPy 1.17 made of a list of lists."""
    if len({len(row) for row in rows}) == 1:
        return np.array(rows)
    array = np.empty(len(rows), object)
    array[:] = rows
    return array


def write_npz(path, **arrays):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **arrays)
    return path


def write_results(folder, nights, *, flat=False):
    """`nights` maps names such as SC4001 to stages, probabilities and variances. A subject is a fold."""
    for subject in sorted({name[3:5] for name in nights}):
        stages, probabilities, variances = zip(*(nights[name] for name in nights if name[3:5] == subject), strict=True)
        write_npz(
            folder / f"output_fold{int(subject)}.npz",
            y_true=ragged([list(night.astype(np.int32)) for night in stages]),
            y_pred=ragged([list(night.argmax(axis=1)) for night in probabilities]),
            prob_pred=ragged([list(night.ravel() if flat else night) for night in probabilities]),
            y_var=ragged([list(night) for night in variances]),
            query_instances=np.array([None] * len(stages)),
        )
