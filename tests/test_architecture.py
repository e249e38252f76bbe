"""Imports follow the flow of data, as docs/architecture.md draws it."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import dsn_lite

ROOT = Path(dsn_lite.__file__).parent
LAYERS = "errors folders outputs progress psg metrics datasets claims report layers training papers staging"
ORDER = f"{LAYERS} evaluation reproduction retraining uncertainty plots cli __main__".split()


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
            upwards = inside and ORDER.index(name[1]) > ORDER.index(home[0])
            sideways = inside and home[0] == name[1] == "papers" and name[2] != home[1]
            unshielded = name[0] in ("tensorflow", "keras") and home != ("layers", "backend")
            if upwards or sideways or unshielded:
                wrong.append((home, name))
    assert wrong == []


@pytest.mark.parametrize("paper", sorted(ROOT.glob("papers/*/tables.py")), ids=lambda path: path.parent.name)
def test_the_papers_folders_look_alike(paper):
    usual = {"preprocessing", "model", "recipe", "tables", "checks", "studies", "measures", "published"}
    assert usual <= {path.stem for path in paper.parent.iterdir()}


@pytest.mark.parametrize("arguments", [["--help"], ["data", "list"], ["reproduce", "alvarez-estevez"]], ids=" ".join)
def test_tensorflow_is_not_loaded_without_need(tmp_path, arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dsn_lite", *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "dsn_lite.cli" in done.stderr, "tensorflow" in done.stderr) == (0, True, False)


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT.parent / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in dsn_lite.__all__ if not getattr(dsn_lite, name).__doc__ or f"`{name}" not in manual] == []
