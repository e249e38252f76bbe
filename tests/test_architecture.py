"""Imports follow the flow of data, as docs/architecture.md draws it."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dsn_lite
from dsn_lite.backends import TITLES

ROOT = Path(dsn_lite.__file__).parent
ORDER = """errors _util weight_files recordings scorings metrics methods predictions staged nights analysis datasets
claims report backends layers models training experiments papers legacy staging api uncertainty plots keras cli
__main__""".split()  # noqa: SIM905
# The modules outside `backends/` that may import Keras or a backend themselves.
SHIELDS = ("backend", "internals", "onnx_export")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_only_go_down_and_papers_stay_apart():
    wrong = []
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        home = path.relative_to(ROOT).with_suffix("").parts
        for name in imports(path):
            inside = name[0] == "dsn_lite" and len(name) > 1 and name[1] in ORDER
            # What knows earlier releases is asked wherever their files are met, and itself knows what they hold.
            inside = inside and "legacy" not in (name[1], home[0])
            upwards = inside and ORDER.index(name[1]) > ORDER.index(home[0])
            sideways = inside and home[0] == name[1] == "papers" and name[2] != home[1]
            unshielded = name[0] in ("keras", *TITLES) and home[0] != "backends" and home[-1] not in SHIELDS
            if upwards or sideways or unshielded:
                wrong.append((home, name))
    assert wrong == []


def module_name(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions and for type checking count too."""
    paths = {module_name(path): path for path in ROOT.rglob("*.py") if path != ROOT / "__init__.py"}

    def module_of(parts):
        return next((name for name in (".".join(parts), ".".join(parts[:-1])) if name in paths), None)

    graph = {name: {module_of(parts) for parts in imports(path)} - {None, name} for name, path in paths.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(paths)


def test_claims_know_no_data_set():
    named = [name for path in ROOT.glob("claims/*.py") for name in imports(path)]
    assert [name for name in named if name[:2] == ["dsn_lite", "datasets"]] == []


def test_staging_loads_nothing_that_trains(tmp_path):
    stored = Path(__file__).parent / "compatibility" / "format1"
    command = ["stage", stored / "nights" / "a.edf", "--model", stored / "run", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-v", "-m", "dsn_lite", *command], capture_output=True, text=True)
    loaded = set(re.findall(r"import 'dsn_lite\.(\w+)", done.stderr))
    assert done.returncode == 0
    assert "models" in loaded
    assert loaded & {"training", "experiments"} == set()


@pytest.mark.parametrize("paper", sorted(ROOT.glob("papers/*/results")), ids=lambda path: path.parent.name)
def test_the_papers_folders_look_alike(paper):
    assert {"preprocessing", "architecture", "network", "recipe"} <= {path.stem for path in paper.parent.iterdir()}
    assert {"tables", "checks", "studies", "measures", "published"} <= {path.stem for path in paper.iterdir()}


@pytest.mark.parametrize("arguments", [["--help"], ["data", "list"], ["reproduce", "alvarez-estevez"]], ids=" ".join)
def test_tensorflow_is_not_loaded_without_need(tmp_path, arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dsn_lite", *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "dsn_lite.cli" in done.stderr
    assert "tensorflow" not in done.stderr


@pytest.mark.parametrize("paper", sorted(ROOT.glob("papers/*/results")), ids=lambda path: path.parent.name)
def test_a_papers_map_leads_to_code_that_exists(paper):
    places = re.findall(r"([\w/]+\.py)(?:: ([\w, ]+))?", (paper.parent / "__init__.py").read_text("utf-8"))
    assert len(places) > 5
    for path, names in places:
        source = ((ROOT.parent if path.startswith("dsn_lite/") else paper.parent) / path).read_text("utf-8")
        assert set(re.findall(r"\w+", names)) <= set(re.findall(r"^(?:def|class) (\w+)", source, re.MULTILINE))
