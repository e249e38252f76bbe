"""One night, one row, whatever a lab does with its folders, and in whatever order."""

import itertools
import json
import shutil
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support.staged import correct
from support.study import checked_epochs, record, stage, stage_at_once

from dsn_lite import statistics

pytestmark = pytest.mark.filterwarnings("ignore:.*(unfamiliar|stands in)")
PATHS = st.sampled_from([f"{folder}/{name}.edf" for folder in ("P01", "P02") for name in ("n", "N", "n_2", "n+")])
PARTS = ("split/first.edf", "split/second.edf")
PART_EPOCHS, JOINED_EPOCHS = (4, 5), 9


class Study(RuleBasedStateMachine):
    """Each recording has a length of its own, which tells in the table whose row is whose."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.nights, self.out = self.root / "nights", self.root / "staged"
        self.lengths = itertools.count(10)
        self.on_disk, self.staged, self.edits = {}, {}, {}  # length by path; length by name; a mark by length
        self.said = {}  # the subject and the epochs before lights off, by name
        self.split_rows = set()  # the lengths that the night in two files must have in the table

    def teardown(self):
        shutil.rmtree(self.root)

    @initialize(path=PATHS)
    def begin(self, path):
        self.export(path)
        self.stage_all()

    @rule(path=PATHS)
    def export(self, path):
        self.on_disk[path] = length = next(self.lengths)
        record(self.nights / path, length, length)

    @rule(data=st.data(), target_path=PATHS)
    def rename(self, data, target_path):
        if target_path not in self.on_disk:
            path = data.draw(st.sampled_from(sorted(self.on_disk)))
            (self.nights / target_path).parent.mkdir(exist_ok=True)
            (self.nights / path).rename(self.nights / target_path)
            self.on_disk[target_path] = self.on_disk.pop(path)

    @rule()
    def stage_all(self):
        stage(self.nights, out=self.out)
        self.note_what_is_staged(self.on_disk.values())

    @rule(first=PATHS, second=PATHS)
    def stage_in_two_processes(self, first, second):
        self.export(first)
        self.export(second)
        stage_at_once(self.nights / first, self.nights / second, self.out)
        self.note_what_is_staged([self.on_disk[first], self.on_disk[second]])

    @rule(data=st.data(), subject=st.sampled_from(["Ann", "Bob"]), lit_epochs=st.integers(1, 2))
    def stage_a_list(self, data, subject, lit_epochs):
        self.stage_all()
        path = data.draw(st.sampled_from(sorted(self.on_disk)))
        self.stage_list(f"recording,subject,lights_off\n{path},{subject},{30 * lit_epochs}\n")
        [name] = (name for name, length in self.staged.items() if length == self.on_disk[path])
        self.said[name] = subject, lit_epochs

    @precondition(lambda self: not self.split_rows)
    @rule()
    def stage_a_night_in_two_files(self):
        for path, length, time in zip(PARTS, PART_EPOCHS, ("23.00.00", "23.02.00"), strict=True):
            record(self.nights / path, length, length, time=time)
        self.split_rows = set(PART_EPOCHS)
        self.stage_all()

    @precondition(lambda self: self.split_rows)
    @rule()
    def join_them(self):
        self.stage_list(f"recording\n{';'.join(PARTS)}\n")
        self.split_rows = {JOINED_EPOCHS}
        self.staged = {name: length for name, length in self.staged.items() if length != PART_EPOCHS[1]}
        self.note_what_is_staged([JOINED_EPOCHS])

    @rule(data=st.data(), in_place=st.booleans())
    def edit(self, data, in_place):
        name = data.draw(st.sampled_from(sorted(self.staged)))
        table, length = self.out / f"{name}.csv", self.staged[name]
        if length not in self.edits:
            target = table if in_place else table.with_name(f"{name}.corrected ({length}).csv")
            self.edits[length] = correct(table, target, {3: "N3"}).read_bytes()

    @rule(data=st.data(), ending=st.sampled_from([".html", ".hypnogram.edf"]))
    def delete_an_output(self, data, ending):
        (self.out / f"{data.draw(st.sampled_from(sorted(self.staged)))}{ending}").unlink(missing_ok=True)

    @rule()
    def go_on_in_a_copy_without_hidden_files(self):
        before, sent = self.table(), self.out.with_name(f"{self.out.name}x")
        self.out = shutil.copytree(self.out, sent, ignore=shutil.ignore_patterns(".*"))
        pd.testing.assert_frame_equal(self.table().drop(columns="file"), before.drop(columns="file"))

    def stage_list(self, text):
        (listing := self.nights / ".list.csv").write_text(text)
        stage(listing, out=self.out)

    def note_what_is_staged(self, lengths):
        records = {path.name[:-11]: json.loads(path.read_text()) for path in self.out.glob("*.night.json")}
        assert set(self.staged) <= set(records)
        self.staged = {name: one["stagings"][-1]["epochs"] for name, one in records.items()}
        assert all(list(self.staged.values()).count(length) == 1 for length in lengths)

    def table(self):
        with warnings.catch_warnings(action="ignore"):
            return statistics(self.out)

    @invariant()
    def each_night_has_one_row_with_its_own_edits_lights_and_subject(self):
        table = self.table()
        in_bed = {name: length - self.said.get(name, ("", 0))[1] for name, length in self.staged.items()}
        assert sorted(zip(table.night, 2 * table.recording_min, strict=True)) == sorted(in_bed.items())
        assert checked_epochs(table) == [int(self.staged[name] in self.edits) for name in table.night]
        subjects = dict(zip(table.night, table.subject, strict=True))
        assert all(subjects[name] == subject for name, (subject, _) in self.said.items())

    @invariant()
    def a_joined_night_stays_joined(self):
        assert {*PART_EPOCHS, JOINED_EPOCHS}.intersection(self.staged.values()) == self.split_rows

    @invariant()
    def no_edit_is_lost(self):
        assert set(self.edits.values()) <= {path.read_bytes() for path in self.out.iterdir()}


TestStudy = Study.TestCase
TestStudy.settings = settings(max_examples=6, stateful_step_count=15, derandomize=True)


def test_one_walk_takes_the_steps_that_chance_seldom_combines():
    study, first_choice = Study(), SimpleNamespace(draw=lambda _: "P01/n.edf")
    steps = (
        lambda: study.begin("P01/n.edf"),
        lambda: study.stage_a_list(first_choice, "Ann", 1),
        study.stage_a_night_in_two_files,
        study.join_them,
        study.go_on_in_a_copy_without_hidden_files,
        lambda: study.stage_in_two_processes("P01/N.edf", "P02/N.edf"),
        study.stage_all,
    )
    for step in steps:
        step()
        study.each_night_has_one_row_with_its_own_edits_lights_and_subject()
        study.a_joined_night_stays_joined()
    study.teardown()
