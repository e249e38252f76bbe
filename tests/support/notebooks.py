"""Run the notebooks and store them with their outputs: `make notebooks`, or give this script some of their names.

They see only the small files, as a newcomer's would, so no stored output shows a real night's signal.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from dsn_lite._util.folders import data_folder
from dsn_lite.datasets.downloads.manifest import artifacts, obtain_available

FOLDER = Path(__file__).parents[2] / "notebooks"


def refresh(path, scratch):
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True).execute(cwd=scratch)
    notebook.metadata = metadata
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    path.write_text(nbformat.writes(notebook).replace(f"{scratch}/", "") + "\n", encoding="utf-8")


def main(names):
    with tempfile.TemporaryDirectory() as scratch:
        for name, file in obtain_available(list(artifacts().values()), data_folder())[0].items():
            link = Path(scratch, "data", name)
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(file)
        os.environ.update(DSN_LITE_DATA=f"{scratch}/data", DSN_LITE_CACHE=f"{scratch}/cache", DSN_LITE_OFFLINE="1")
        for path in sorted(FOLDER.glob("*.ipynb")):
            if path.stem in names or not names:
                began = time.monotonic()
                refresh(path, scratch)
                print(f"{path.name}: {time.monotonic() - began:.0f} s, {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
