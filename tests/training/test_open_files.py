import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.tiny import RECIPE, Tiny, start_python

from dsn_lite import Hypnogram, InputError
from dsn_lite.training.batches import Batches
from dsn_lite.training.cache import CachedNight, in_use


def cached(folder, count):
    nights = []
    for index in range(count):
        path = Path(folder, f"{index}.f32")
        (100 * index + np.arange(48, dtype="<f4")).tofile(path)
        nights.append(CachedNight(None, path, (8, 2, 3), Hypnogram(np.zeros(8, np.int8)), np.ones(8, bool), (), ()))
    return nights


def cut_a_pass(nights):
    batches = Batches(nights, Tiny(3), replace(RECIPE, batch_size=100), seed=0)
    plan = batches.plan(0)
    return [batches.batch(plan, 0, step) for step in range(batches.steps)]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30, derandomize=True)
@given(st.lists(st.integers(0, 7), min_size=1, max_size=12))
def test_reading_gives_what_indexing_does(tmp_path, positions):
    [night] = cached(tmp_path, 1)
    np.testing.assert_array_equal(night.read(np.array(positions)), night.epochs()[positions])


def test_a_pass_opens_each_file_once(tmp_path, monkeypatch):
    nights, opened, original = cached(tmp_path, 40), [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a, **k: opened.append(path) or original(path, *a, **k))
    cut_a_pass(nights)
    assert sorted(opened) == sorted(night.path for night in nights)


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs Linux")
def test_the_files_are_closed_after_a_training(tmp_path):
    def held():
        return sum(Path(os.path.realpath(link)).parent == tmp_path for link in Path("/proc/self/fd").iterdir())

    with in_use(nights := cached(tmp_path, 5)):
        cut_a_pass(nights)
        assert held() == 5
    assert held() == 0


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on open files")
def test_more_nights_than_the_process_may_open_files(tmp_path):
    code = f"""
import resource, runpy, sys
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
helpers = runpy.run_path({__file__!r})
print(len(helpers["cut_a_pass"](helpers["cached"](sys.argv[1], 200))))
"""
    assert start_python(code, tmp_path).communicate()[0].strip() == "16"


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: os.truncate(path, 96)], ids=["removed", "truncated"])
def test_an_open_file_that_is_damaged_gives_its_sentence(tmp_path, damage):
    [night] = cached(tmp_path, 1)
    night.read(np.arange(2))
    damage(night.path)
    with pytest.raises(InputError, match=r"0\.f32 was removed or changed while in use"):
        night.read(np.arange(2))


def test_an_open_file_that_another_process_made_again_is_read(tmp_path):
    [night] = cached(tmp_path, 1)
    before = night.read(np.arange(2))
    night.path.unlink()
    cached(tmp_path, 1)
    np.testing.assert_array_equal(night.read(np.arange(2)), before)
