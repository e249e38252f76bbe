"""The requirements, the light install, and the environment that `make` creates."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support.parameter_counts import TABLES, built_counts

import dsn_lite
from dsn_lite.models.sizes import RECORDED_COUNTS

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "compatibility" / "format1"
HEAVY = {"keras", "onnx", "setuptools", "tensorflow", "tensorflow-probability", "tf-keras", "tf2onnx"}
# Python refuses to import a name whose entry is None.
WITHOUT_HEAVY = f"import sys; sys.modules.update(dict.fromkeys({[name.replace('-', '_') for name in HEAVY]}))"


def requirements(text):
    return [Requirement(line) for line in text.splitlines() if line and not line.startswith("#")]


def default_requirements():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    return requirements(setup["options"]["install_requires"])


@pytest.mark.parametrize("python", ["3.12", "3.13"])
def test_a_plain_install_has_distutils_for_tensorflow_probability(python):
    installed = [
        requirement.name
        for requirement in default_requirements()
        if not requirement.marker or requirement.marker.evaluate({"python_version": python})
    ]
    assert "setuptools" in installed


def test_the_light_requirements_are_the_default_ones_without_tensorflow():
    light = requirements((ROOT / "requirements-light.txt").read_text("utf-8"))
    assert light == [requirement for requirement in default_requirements() if requirement.name not in HEAVY]


@pytest.fixture
def light(tmp_path):
    """Run the command as the light install would, with an empty cache."""

    def run(*arguments):
        command = [sys.executable, "-c", f"{WITHOUT_HEAVY}; from dsn_lite.cli import main; main()"]
        environment = os.environ | {"DSN_LITE_CACHE": str(tmp_path / "cache")}
        return subprocess.run([*command, *map(str, arguments)], env=environment, capture_output=True, text=True)

    return run


def test_the_light_install_stages(light, weights, tmp_path):
    done = light("stage", STORED / "nights" / "a.edf", "--data", weights, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "a.html").exists()


def test_the_light_install_evaluates(light):
    done = light("evaluate", STORED / "staged" / "a.csv", STORED / "nights" / "a.scoring.csv")
    assert "kappa" in done.stdout.lower(), done.stderr


def test_the_light_install_gives_statistics(light, tmp_path):
    done = light("statistics", STORED / "staged", "--out", tmp_path / "statistics.csv")
    assert (tmp_path / "statistics.csv").exists(), done.stderr


def test_the_recorded_parameter_counts_are_those_of_the_built_networks():
    assert RECORDED_COUNTS.read_text("ascii") == built_counts(), "Run `make counts`."


def test_the_light_install_gives_the_same_ledger(light, tmp_path):
    done = light("reproduce", *TABLES, "--out", tmp_path / "light")
    assert "recorded with this release" in done.stderr
    dsn_lite.reproduce(*TABLES, out=tmp_path / "full")
    assert (tmp_path / "light" / "claims.csv").read_bytes() == (tmp_path / "full" / "claims.csv").read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        ["train", "deepsleepnet-lite", STORED / "nights"],
        ["stage", STORED / "nights" / "a.edf", "--model", STORED / "run"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_what_needs_tensorflow_says_so(light, arguments, tmp_path):
    done = light(*arguments, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert done.stderr.count("This needs TensorFlow") == 1
    assert "Traceback" not in done.stderr


def fake_python(path, minor):
    """It passes for Python 3.`minor`. Its environments are copies of itself, and its pip installs nothing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"""#!/bin/sh
case "$1 $2" in
    "--version ") echo Python 3.{minor}.0 ;;
    "-m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
    "-m pip") echo pip of 3.{minor} ;;
    "-c import sys"*) exec "{sys.executable}" -S -c "import sys; sys.version_info = (3, {minor}, 0); $2" ;;
esac
""")
    path.chmod(0o755)
    return path


@pytest.fixture
def make(tmp_path):
    if not shutil.which("make"):
        pytest.skip("needs make")
    for name in ("Makefile", "setup.cfg"):
        shutil.copy(ROOT / name, tmp_path)

    def run(minor, *arguments):
        command = ["make", f"PYTHON={fake_python(tmp_path / 'python', minor)}", *arguments]
        return subprocess.run(command, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("target", ["reproduce", "light", "test"])
def test_make_refuses_an_old_python_before_it_creates_anything(make, target, tmp_path):
    done = make(10, target)
    assert done.returncode != 0
    assert "needs Python 3.11 or later" in done.stderr
    assert "is Python 3.10.0" in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_make_sets_aside_the_environment_of_an_old_python(make, tmp_path):
    fake_python(tmp_path / ".venv" / "bin" / "python", 10)
    (tmp_path / ".venv" / ".installed").touch()
    assert "pip of 3.11" in make(11, "install").stdout
    assert len(list(tmp_path.glob(".venv-old-*/.venv/bin/python"))) == 1


def test_make_leaves_a_named_environment_alone(make, tmp_path):
    own = fake_python(tmp_path / "own" / "bin" / "python", 10)
    assert "Name another VENV" in make(11, "install", "VENV=own").stderr
    assert own.exists()


def test_make_reuses_a_sound_environment_whatever_the_default_python(make):
    assert "pip of 3.12" in make(12, "install").stdout
    again = make(10, "install")
    assert again.returncode == 0
    assert "pip of" not in again.stdout
