"""The cohort's page, read in a real browser as a lab would."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import get_args
from unittest.mock import patch

import numpy as np
import pytest
from playwright.sync_api import expect
from support.edf import Lead, noise, write_edf
from support.staged import correct, prediction_of, random_stages, write_stages
from support.study import SAMPLES

from dsn_lite import statistics
from dsn_lite.analysis.cohort_flags import FLAG_KINDS
from dsn_lite.cli import main
from dsn_lite.errors import Topic
from dsn_lite.staging.stager import Stager

pytestmark = pytest.mark.filterwarnings("ignore::dsn_lite.DataWarning")
LONG = "z_" + "averylongname" * 12
EPOCHS = 30
STAGES = np.repeat([0, 2, 0, 2, 0], [2, 8, 4, 8, 8])  # WASO is 2 min, and 6 min with the final wake.


def record(path, epochs=EPOCHS, dead=(), **header):
    eeg = noise(30 * epochs, seed=sum(path.name.encode()))
    return write_edf(path, [Lead("C3-M2", eeg), *(Lead(label, 0 * eeg) for label in dead)], seconds=30, **header)


def stage(folder, *arguments):
    """Signals are read and checked as ever, but the stages are fixed, so that only the faults can flag a night."""

    def predict(_, inputs):
        return [0.02 + 0.9 * np.eye(5)[np.resize(STAGES, len(inputs[0].values))]], None

    with patch.object(Stager, "_predict", predict), pytest.raises(SystemExit):
        main(["stage", *map(str, arguments), "--out", str(folder / "staged")])


def page_of(staged, **options):
    statistics(staged, out=staged.with_name("all.csv"), **options)
    return staged.with_name("all.html").as_uri()


@pytest.fixture(scope="module")
def staged(tmp_path_factory, weights):
    folder = tmp_path_factory.mktemp("cohort")
    nights = folder / "nights"
    for name in ("a_sound", "b_corrected", "c_lit"):
        record(
            nights / f"{name}.edf", annotations=[(0, None, "Lights off"), (750, None, "Lights on")] * ("lit" in name)
        )
    record(nights / "five_minutes.edf", 10)
    record(nights / f"{LONG}.edf", dead=["C4-M1", "O2-M1"])
    record(nights / "gap.edf", onsets=30 * (np.arange(EPOCHS) + 2 * (np.arange(EPOCHS) > 9)), reserved="EDF+D")
    record(nights / "part1.edf", date="05.03.21", recording="X")
    record(nights / "part2.edf", date="05.03.21", recording="X", time="23.15.00")
    cut = record(nights / "cut.edf")
    cut.write_bytes(cut.read_bytes()[:-10])
    (nights / "failed.edf").write_bytes(cut.read_bytes()[:600])
    stage(folder, nights, "--data", weights)
    staged = folder / "staged"
    correct(staged / "b_corrected.csv", staged / "b_corrected.corrected.csv", {4: "W", 5: "W", 6: "?"})
    return staged


@pytest.fixture(scope="module")
def page(browser, staged):
    page = browser.new_page()
    page.goto(page_of(staged))
    return page


def row_of(page, night):
    return page.locator("tbody tr").filter(has=page.get_by_role("link", name=night, exact=True))


def flags_of(page, night):
    return row_of(page, night).locator("summary").all_inner_texts()


def opened(browser, address):
    page = browser.new_page()
    page.goto(address)
    return page


def test_every_topic_of_a_warning_has_a_flag_that_the_manual_explains():
    manual = (Path(__file__).parents[2] / "docs" / "cohorts.md").read_text("utf-8")
    assert set(get_args(Topic)) <= set(FLAG_KINDS)
    assert [kind.label for kind in FLAG_KINDS.values() if kind.label not in manual] == []


@pytest.mark.parametrize(
    ("night", "flag", "detail"),
    [
        ("five_minutes", "too short", "has 10 epoch(s)"),
        (LONG, "dead lead (2)", "O2-M1 is dead"),
        ("cut", "damaged file", "29 of its 30 data records"),
        ("gap", "gaps", "1 gap(s), 1.0 min"),
        ("part2", "part of a night", "look like one night"),
    ],
    ids=["short", "dead", "cut", "gap", "part"],
)
def test_a_warning_of_stage_is_a_flag_that_opens_to_its_details(page, night, flag, detail):
    row_of(page, night).get_by_text(flag, exact=True).click()
    expect(row_of(page, night).get_by_text(detail)).to_be_visible()


def test_a_sound_night_has_no_flag(page):
    assert flags_of(page, "a_sound") == []


def test_flags_are_counted_and_explained_above_the_table(page):
    above = page.inner_text(".flagged")
    assert "Flagged: 7 of 9 nights" in above
    assert f"part of a night (2 nights): {FLAG_KINDS['parts'].meaning}" in above
    assert "failed: It could not be staged" in page.inner_text(".notice")


def test_a_night_whose_stages_are_missing_is_named(browser, staged, tmp_path):
    copy = shutil.copytree(staged, tmp_path / "staged")
    for ending in (".csv", ".hypnogram.edf"):  # as a kill just after the record was written leaves it
        (copy / f"a_sound{ending}").unlink()
    assert "a_sound: Its CSV and EDF+ file are missing" in opened(browser, page_of(copy)).inner_text(".notice")


def test_the_gravest_nights_come_first(page):
    order = ["five_minutes", LONG, "part1", "part2", "cut", "gap", "b_corrected", "a_sound", "c_lit"]
    assert page.locator("tbody th a").all_inner_texts() == order


def test_five_minutes_show_no_expected_agreement(page):
    assert [row_of(page, night).locator("td").last.inner_text() for night in ("five_minutes", "a_sound")] == ["", "92"]


def test_only_a_corrected_night_is_marked_as_such(page):
    assert page.locator(".corrected").all_inner_texts() == ["corrected: 3 epochs checked"]
    assert row_of(page, "b_corrected").locator(".corrected").count() == 1


@pytest.mark.parametrize(("night", "minutes"), [("a_sound", "2.0"), ("c_lit", "2.0"), ("b_corrected", "3.0")])
def test_waso_is_that_of_the_nights_report(browser, page, staged, night, minutes):
    column = [text.split("\n")[0] for text in page.locator("thead th").all_inner_texts()].index(
        "Wake after sleep onset"
    )
    assert row_of(page, night).locator("th, td").nth(column).inner_text() == minutes
    report = opened(browser, (staged / f"{night}.html").as_uri())
    if night == "b_corrected":
        report.set_input_files("input[type=file]", staged / "b_corrected.corrected.csv")
    expect(report.locator("tr", has_text="Wake between the first and the last epoch").first).to_contain_text(minutes)


def test_names_flags_and_the_header_stay_in_sight(screen, staged):
    screen.goto(page_of(staged))
    assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")
    screen.set_viewport_size(screen.viewport_size | {"height": 400})  # so that nine nights must be scrolled
    for night in (LONG, "gap"):
        row_of(screen, night).evaluate("row => row.scrollIntoView({block: 'center'})")
        expect(row_of(screen, night).get_by_role("link")).to_be_in_viewport(ratio=1)
        expect(row_of(screen, night).locator("summary").first).to_be_in_viewport(ratio=1)
        expect(screen.locator("thead th").last).to_be_in_viewport(ratio=0.95)


def test_a_row_says_if_its_report_has_other_lights(browser, staged, tmp_path):
    page = opened(browser, page_of(shutil.copytree(staged, tmp_path / "staged"), lights_off=60))
    assert "its report has other lights" in row_of(page, "a_sound").inner_text()


@pytest.mark.parametrize("lights", ["--lights-off 60", "--lights-on 600", "--lights-off 70 --lights-on 610"])
def test_the_lights_that_a_night_was_staged_with_are_not_other_lights(tmp_path, weights, lights):
    stage(tmp_path, record(tmp_path / "night.edf"), "--data", weights, *lights.split())
    page_of(tmp_path / "staged")
    assert "its report has other lights" not in (tmp_path / "all.html").read_text("utf-8")


def test_a_warning_about_the_lights_that_a_night_was_staged_with_is_flagged(tmp_path, weights):
    stage(tmp_path, record(tmp_path / "night.edf"), "--data", weights, "--lights-on", "1200")
    page_of(tmp_path / "staged")
    assert "ends 5 min before lights on" in (tmp_path / "all.html").read_text("utf-8")


@pytest.mark.parametrize("has_record", [True, False])
def test_an_earlier_folders_warnings_come_from_its_reports(browser, tmp_path, has_record):
    staged = shutil.copytree(SAMPLES / "format3" / "staged", tmp_path / "staged")
    (staged / "a.html").write_text(
        '<meta name="dsn-lite-source" content="0"><p><b class="alert">Warning:</b> &lt;i&gt;C4 is dead.</p>'
    )
    if not has_record:
        (staged / ".a.night.json").unlink()
    expect(row_of(opened(browser, page_of(staged)), "a").get_by_text("<i>C4 is dead.")).to_be_visible()


def test_a_night_without_a_record_takes_its_warnings_from_the_present_report(browser, tmp_path):
    prediction = replace(prediction_of(tmp_path / "nights" / "n.edf", STAGES), warnings=["C4 is dead."])
    prediction.write_csv(tmp_path / "staged" / "n.csv")
    prediction.write_report(tmp_path / "staged" / "n.html")
    assert "C4 is dead." in row_of(opened(browser, page_of(tmp_path / "staged")), "n").inner_text()


def test_a_night_whose_warnings_are_lost_does_not_look_sound(browser, tmp_path):
    staged = shutil.copytree(SAMPLES / "format4" / "staged", tmp_path / "staged")
    assert "its warnings are not known" in opened(browser, page_of(staged)).inner_text("tbody")


def test_a_warning_of_an_unknown_topic_is_still_a_flag(browser, tmp_path):
    staged = shutil.copytree(SAMPLES / "format5" / "staged", tmp_path / "staged")
    content = json.loads((staged / "a.night.json").read_text()) | {"warnings": {"It is odd.": "new"}}
    (staged / "a.night.json").write_text(json.dumps(content))
    assert "It is odd." in opened(browser, page_of(staged)).inner_text("tbody")


def test_a_scorers_night_that_is_far_shorter_than_the_others_comes_first(browser, tmp_path):
    for name, epochs in {"n1": 240, "n2": 240, "n3": 60}.items():
        write_stages(tmp_path / "anna" / f"{name}.csv", random_stages(0, epochs))
    page = opened(browser, page_of(tmp_path / "anna"))
    assert page.locator("tbody tr").first.inner_text().startswith("n3")
    assert page.locator("summary").all_inner_texts() == ["too short"]


def test_two_scored_nights_whose_recordings_are_missing_are_not_the_same_recording(browser, tmp_path, weights):
    (tmp_path / "nights.csv").write_text("recording\nn1.edf\nn2.edf\n")
    stage(tmp_path, tmp_path / "nights.csv", "--data", weights)
    for number in (1, 2):
        write_stages(tmp_path / "staged" / f"n{number}.scoring.csv", random_stages(number))
    page = opened(browser, page_of(tmp_path / "staged"))
    assert page.locator("tbody tr").count() == 2
    assert page.locator("summary").all_inner_texts() == []
