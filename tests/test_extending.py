"""The code and commands of docs/extending.md."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dsn_lite

_PAGE = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
IN_A_SCRIPT, IN_THE_PACKAGE = _PAGE.split("## Adding to the package")
# In one process, which imports TensorFlow once.
COMMANDS = """
import sys
from dsn_lite.cli import main

for command in sys.argv[1:]:
    try:
        main(command.split())
    except SystemExit as stopped:
        assert stopped.code == 0, command
"""


@pytest.mark.filterwarnings("ignore:.*no better than", "ignore:The default model is not in the comparison")
def test_an_own_network_goes_from_a_script_to_the_command(run, cohort, tmp_path, monkeypatch):
    shutil.copytree(cohort, tmp_path / "nights")
    monkeypatch.chdir(tmp_path)
    script = {}
    for block in re.findall(r"^```python\n(.*?)```", IN_A_SCRIPT, re.MULTILINE | re.DOTALL):
        exec(block, script)
    training, staging = (line.split() for line in re.findall(r"^dsn-lite (.*)", IN_A_SCRIPT, re.MULTILINE))
    assert "Mean of nights" in run(*training)[1]

    subprocess.run([sys.executable, "-m", "dsn_lite", *staging], check=True)
    staged = dsn_lite.read_hypnogram(f"staged/{script['held_out'].name}.csv")
    assert staged.names == script["prediction"].hypnogram.names
    assert dsn_lite.evaluate(script["prediction"], script["held_out"].scoring).agreement.kappa > 0.3


def test_a_fifth_model_and_a_new_data_set_need_no_other_change(cohort, tmp_path):
    shutil.copytree(Path(dsn_lite.__file__).parent, tmp_path / "dsn_lite")
    files = dict(re.findall(r"^`(dsn_lite/\S+)`\n\n```\w+\n(.*?)```", IN_THE_PACKAGE, re.MULTILINE | re.DOTALL))
    for name, text in (files | {"dsn_lite/papers/bandnet/__init__.py": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        with (tmp_path / name).open("x") as file:
            file.write(text)
    (toy := tmp_path / "data" / "toy").mkdir(parents=True)
    for number, night in enumerate(cohort.glob("*.edf")):
        shutil.copy(night, toy / f"p{number}_night1.edf")
        shutil.copy(night.with_suffix(".scoring.csv"), toy / f"p{number}_night1.txt")
    shutil.copy(night, tmp_path / "night.edf")

    commands = re.findall(r"^dsn-lite (.*)", IN_THE_PACKAGE, re.MULTILINE)
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS, *commands],
        cwd=tmp_path,
        env=os.environ | {"DSN_LITE_DATA": "data"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    assert dsn_lite.evaluate(tmp_path / "staged" / "night.csv", night.with_suffix(".scoring.csv")).agreement.kappa > 0.3
    [claim] = csv.DictReader((tmp_path / "results" / "claims.csv").read_text(encoding="utf-8").splitlines())
    assert claim["published"] == "0.70"
    assert claim["evidence"] == "retrained"
    assert 0 < float(claim["reproduced"]) < 1
