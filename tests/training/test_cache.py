import os
from dataclasses import replace

import numpy as np
import pytest
from support.edf import write_labelled
from support.tiny import MODEL, Bands

from dsn_lite import InputError, find_nights
from dsn_lite.training.cache import cache_night, cache_nights


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.setenv("DSN_LITE_CACHE", str(tmp_path / "cache"))
    write_labelled(tmp_path / "own" / "n.edf", ["C3", "C4", "Chin"], 150)
    (tmp_path / "own" / "n.txt").write_text("?\nW\n?\nN2\n")
    return find_nights(tmp_path / "own")[0]


def test_a_night_is_cut_to_its_scoring_and_preprocessed_once(night, monkeypatch):
    first = cache_night(night, MODEL)
    assert first.shape == (3, 2, 15)
    assert first.hypnogram.onset == 30
    assert first.hypnogram.names == ["W", "?", "N2"]
    monkeypatch.setattr(Bands, "transform", None)
    np.testing.assert_array_equal(cache_night(night, MODEL).epochs(), first.epochs())


def test_other_channels_settings_or_content_give_another_entry(night):
    paths = {cache_night(night, MODEL).path, cache_night(replace(night, channels=("C3", "Chin")), MODEL).path}
    paths.add(cache_night(night, replace(MODEL, channels=MODEL.channels[:1])).path)
    night.signals.write_bytes(night.signals.read_bytes()[:-2] + b"\1\1")
    assert len(paths | {cache_night(night, MODEL).path}) == 4


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        (".f32", lambda raw: raw[:-4]),
        (".f32", lambda raw: b"\1" + raw[1:]),
        (".json", lambda raw: b"[]"),
        (".json", lambda raw: raw.replace(b"[]", b"[1]")),
    ],
)
def test_a_damaged_entry_is_made_again(night, suffix, damage):
    first = cache_night(night, MODEL)
    expected, file = first.epochs().copy(), first.path.with_suffix(suffix)
    file.write_bytes(damage(file.read_bytes()))
    os.utime(file, (0, 0))
    again = cache_night(night, MODEL)
    assert again.usable.all()
    np.testing.assert_array_equal(again.epochs(), expected)


def test_a_bad_night_is_reported_but_a_bad_cache_stops_the_work(night, tmp_path, monkeypatch):
    bad = replace(night, channels=("Pz", "Chin"))
    found, faults = cache_nights([night, bad], MODEL)
    assert len(found) == 1
    assert "no channel 'Pz'" in faults[bad]
    monkeypatch.setenv("DSN_LITE_CACHE", str(night.scoring))
    with pytest.raises(InputError, match="DSN_LITE_CACHE"):
        cache_nights([night], MODEL)
