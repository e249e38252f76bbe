"""The files and commands of docs/extending.md, in a copy of the package."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import dsn_lite

PAGE = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")


def test_a_fifth_model_and_a_new_data_set_need_no_other_change(cohort, tmp_path):
    shutil.copytree(Path(dsn_lite.__file__).parent, tmp_path / "dsn_lite")
    files = dict(re.findall(r"^`(dsn_lite/\S+)`\n\n```\w+\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL))
    for name, text in (files | {"dsn_lite/papers/bandnet/__init__.py": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        with (tmp_path / name).open("x") as file:
            file.write(text)
    (toy := tmp_path / "data" / "toy").mkdir(parents=True)
    for number, night in enumerate(cohort.glob("*.edf")):
        shutil.copy(night, toy / f"p{number}_night1.edf")
        shutil.copy(night.with_suffix(".scoring.csv"), toy / f"p{number}_night1.txt")
    shutil.copy(night, tmp_path / "night.edf")

    for command in re.findall(r"^dsn-lite (.*)", PAGE, re.MULTILINE):
        done = subprocess.run(
            [sys.executable, "-m", "dsn_lite", *command.split()],
            cwd=tmp_path,
            env=os.environ | {"DSN_LITE_DATA": "data"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr

    assert dsn_lite.evaluate(tmp_path / "staged" / "night.csv", night.with_suffix(".scoring.csv")).agreement.kappa > 0.3
    [claim] = csv.DictReader((tmp_path / "results" / "claims.csv").read_text(encoding="utf-8").splitlines())
    assert (claim["published"], claim["evidence"]) == ("0.70", "retrained")
    assert 0 < float(claim["reproduced"]) < 1
