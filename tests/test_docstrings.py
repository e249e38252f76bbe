"""`help()` explains every public name, its examples run, and results print briefly."""

import contextlib
import doctest
import inspect
import shutil
import subprocess
import sys

import pytest
from support.compatibility import STORED
from support.reference import documented_members, entries, is_function, listed_objects, public_objects, section

import dsn_lite

PUBLIC = public_objects()
LISTED = listed_objects()
METHODS = {
    f"{name}.{member}": getattr(kind, member)
    for name, kind in LISTED.items()
    if inspect.isclass(kind)
    for member in documented_members(kind)
    if is_function(getattr(kind, member, None))
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if is_function(value)}
CONSTRUCTED = ("Ablation", "CrossValidation", "Hypnogram", "Run", "Stager", "uncertainty.MonteCarlo")
CALLED = FUNCTIONS | METHODS | {name: PUBLIC[name] for name in CONSTRUCTED}
WITH_EXAMPLES = PUBLIC | {name: method for name, method in METHODS.items() if section(method, "Example")}
# What an example downloads on a user's machine.
NEEDS = dict.fromkeys(("stage", "Stager", "Prediction"), "robustsleepnet/pretrained_model")
NEEDS |= dict.fromkeys(("compare", "Comparison"), "sleep-edfx")


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


@pytest.mark.parametrize("name", CALLED)
def test_each_argument_has_its_own_entry(name):
    assert entries(CALLED[name], "Args") == arguments(CALLED[name])


def test_every_function_says_what_it_returns():
    assert [name for name, function in FUNCTIONS.items() if not section(function, "Returns")] == []


def test_every_docstring_opens_with_a_sentence_on_one_line():
    summaries = {name: inspect.getdoc(value).partition("\n")[0] for name, value in (LISTED | METHODS).items()}
    assert [name for name, summary in summaries.items() if not summary.endswith(".")] == []


def test_the_reference_lists_every_public_name():
    assert PUBLIC.keys() - LISTED.keys() == set()


@pytest.mark.parametrize("module", ["keras", "methods", "plots", "uncertainty"])
def test_tab_completion_shows_only_public_names(module):
    assert dir(getattr(dsn_lite, module)) == sorted(getattr(dsn_lite, module).__all__)


def test_help_works_without_keras():
    code = "import sys; sys.modules['keras'] = sys.modules['tensorflow'] = None; import dsn_lite; help(dsn_lite)"
    assert b"ablate(models" in subprocess.check_output([sys.executable, "-c", code])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder serves all examples, so that the nights and trainings that they share are made once."""
    import tensorflow

    shared = tmp_path_factory.mktemp("examples")
    shutil.copytree(STORED / "format2" / "pack" / "run", shared / "results" / "runs" / "one")  # for `pack`
    # Tracing a network takes far longer than the one step that an example trains.
    tensorflow.config.run_functions_eagerly(True)
    with contextlib.chdir(shared):
        yield
    tensorflow.config.run_functions_eagerly(False)


@pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning", "ignore:Even though the `tf.config")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, folder, real, monkeypatch):
    if name in NEEDS:
        real(NEEDS[name])
        monkeypatch.setenv("DSN_LITE_DATA", str(real()))
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(WITH_EXAMPLES[name]), {}, name, None, None)
    assert example.examples
    assert not any(line.options.get(doctest.SKIP) for line in example.examples)
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert not result.failed, "".join(report)


@pytest.mark.parametrize("kind", [dsn_lite.Run, dsn_lite.CrossValidation, dsn_lite.Ablation])
@pytest.mark.parametrize("content", [None, b"", b"[]", b"\xff", b'{"kind": "run", "format": 99}'])
def test_a_missing_or_damaged_result_prints_as_such(tmp_path, kind, content):
    if content is not None:
        (tmp_path / "fold-1").mkdir()
        for name in ("run.json", "fold-1/run.json", "ablation.json"):
            (tmp_path / name).write_bytes(content)
    assert repr(kind(tmp_path)).endswith("damaged>")


def test_a_notebook_falls_back_on_the_repr_of_a_missing_ablation(tmp_path):
    assert dsn_lite.Ablation(tmp_path)._repr_markdown_() is None


def test_printing_an_unfinished_run_does_not_hide_that_it_finishes(tmp_path):
    finished = STORED / "format1" / "run" / "run.json"
    (tmp_path / "run.json").write_text(finished.read_text().replace('"trained": true', '"trained": false'))
    run = dsn_lite.Run(tmp_path)
    assert "simplesleepnet:small, unfinished" in repr(run)
    shutil.copy(finished, tmp_path)
    assert run.record["trained"]
