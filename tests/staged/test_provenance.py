import re

import numpy as np
import pytest
from support.staged import correct, write_staged, write_stages

from dsn_lite import Hypnogram, read_hypnogram
from dsn_lite.recordings.edf import write_edf_hypnogram
from dsn_lite.staged.provenance import model_labelled

STAGES = [0, 1, 2, 2, -1, 4]


@pytest.fixture
def table(tmp_path):
    return write_staged(tmp_path / "staged", "n", STAGES)


def unchecked(path):
    return np.flatnonzero(model_labelled(path, read_hypnogram(path))).tolist()


def test_our_outputs_are_model_labelled_and_a_scorers_file_is_not(table, tmp_path):
    alone = table.with_suffix(".hypnogram.edf").rename(tmp_path / "renamed.edf")
    assert unchecked(table) == unchecked(alone) == [0, 1, 2, 3, 5]
    assert unchecked(write_stages(tmp_path / "anna.csv", [0, 1, 2])) == []


def test_a_mark_or_a_changed_stage_makes_an_epoch_a_persons(table, tmp_path):
    stages = {1: "N1", 2: "N3", 4: "W"}
    assert unchecked(correct(table, tmp_path / "report.csv", stages)) == [0, 3, 5]
    assert unchecked(correct(table, tmp_path / "sheet.csv", stages, marked=False)) == [0, 1, 3, 5]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ",").replace(";1\n", ";WAHR\n").replace(";0\n", ";FALSCH\n"),
        lambda text: text.upper().replace(",1\n", ",x\n").replace(",0\n", ",\n"),
        lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]),
        lambda text: re.sub(r"0\.(\d\d)\d+", r"\1%", text),
    ],
    ids=["german", "crosses", "sorted", "percentages"],
)
def test_a_spreadsheet_may_save_it_again(table, tmp_path, resave):
    path = correct(table, tmp_path / "n.csv", {1: "N1", 2: "N3"})
    path.write_text(resave(path.read_text()), encoding="utf-16")
    assert unchecked(path) == [0, 3, 5]


def test_a_probability_that_cannot_be_read_makes_no_epoch_a_persons(table):
    table.write_text(table.read_text().replace("0.900000", "#####"))
    assert unchecked(table) == [0, 1, 2, 3, 5]


def test_changes_in_the_annotations_are_known_by_the_table_beside_them(table):
    path = table.with_suffix(".hypnogram.edf")
    write_edf_hypnogram(path, Hypnogram(np.int8([0, 0, 2, 2, 3, 4])), None, None)
    assert unchecked(path) == [0, 2, 3, 5]


def test_it_follows_the_hypnograms_own_grid(table):
    assert model_labelled(table, Hypnogram(np.int8([2, 3, -1, 4, 0]), onset=60)).tolist() == [1, 0, 0, 1, 0]
