"""The night report, used in a real browser."""

import base64
import csv
import json
import re
import shutil
import subprocess
import time
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.compatibility import STORED
from support.edf import Lead, noise, write_edf, write_labelled
from support.staged import correct, prediction_of, random_stages
from support.study import OTHER_MODEL, record, stage

from dsn_lite import Hypnogram, read_hypnogram, statistics
from dsn_lite.analysis.sleep_statistics import sleep_statistics
from dsn_lite.nights.lights import Lights
from dsn_lite.report.night.graphics import trace_bytes
from dsn_lite.staged.fingerprint import recording_fingerprint
from dsn_lite.staged.provenance import model_labelled
from dsn_lite.staged.table import read_staged_table
from dsn_lite.staging.night_report import _statistic
from dsn_lite.staging.night_traces import read_traces

STAGES = np.where(np.arange(80) == 60, -1, random_stages(0, 80))
LIGHTS = Lights(95, 2200)


@pytest.fixture(scope="module")
def prediction(tmp_path_factory):
    """Epochs 10, 30, 50 and 70 are to review. Epoch n of the EEG has a spike at second n % 30."""
    eeg = noise(2400) / 10
    eeg[[3000 * epoch + 100 * (epoch % 30) for epoch in range(80)]] = 100
    night = write_edf(tmp_path_factory.mktemp("report") / "n.edf", [Lead("C3", eeg), Lead("LOC", noise(2400))])
    return prediction_of(night, STAGES, LIGHTS, unused_leads={"C4": np.repeat(["ok", "hum", "ok"], (20, 10, 50))})


@pytest.fixture(scope="module")
def report(prediction):
    prediction.write_report(path := prediction.source.with_name("site a_n.html"))
    return path


def open_in(context, report):
    page = context.new_page()
    page.goto(report.as_uri())
    return page


@pytest.fixture
def page(browser, report):
    faults = []
    with browser.new_context(offline=True) as context:
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request))
        yield open_in(context, report)
    assert faults == []


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)
    return page.inner_text("[data-offset='0'] h3")


def save(page, folder):
    with page.expect_download() as download:
        page.keyboard.press("s")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_a_scorer_corrects_the_night_by_keyboard_and_saves_it(page, prediction, tmp_path):
    line = page.locator(".line").first.get_attribute("d")
    assert press(page, "ArrowRight ArrowLeft").startswith("Epoch 10, 23:05:00")
    assert press(page, "w").startswith("Epoch 30,")
    assert press(page, "Enter . r , , u").startswith("Epoch 49, 23:24:30: ? (checked)")
    press(page, "m 1 3 z")
    assert page.inner_text("#progress").startswith("Checked 3 of 4 and 2 more")
    expected = prediction.hypnogram.stages.copy()
    expected[[10, 49, 50, 51]] = 0, -1, 1, 4

    path = save(page, tmp_path)
    saved = read_hypnogram(path)
    assert path.name == "site a_n.corrected.csv"
    assert saved.stages.tolist() == expected.tolist()
    assert np.flatnonzero(~model_labelled(path, saved)).tolist() == [10, 30, 49, 50, 51, 60]
    prediction.write_csv(tmp_path / "model.csv")
    ours, theirs = (np.loadtxt(file, str, delimiter=",") for file in (tmp_path / "model.csv", path))
    np.testing.assert_array_equal(np.delete(theirs, [3, -2, -1], axis=1), np.delete(ours, 3, axis=1))
    assert read_staged_table(path).fingerprint == recording_fingerprint([prediction.source])

    values = sleep_statistics(saved, LIGHTS)
    assert values != prediction.statistics()
    assert page.locator("td[data-statistic]").all_inner_texts() == [
        _statistic(key, value)["value"] for key, value in values.items()
    ]
    assert page.locator(".line").first.get_attribute("d") != line


def test_the_pages_statistics_equal_pythons(page):
    random = np.random.default_rng(0)
    nights = [Hypnogram(random.choice(random.integers(-1, 5, 4), random.integers(1, 80))) for _ in range(300)]
    script = (
        "nights => nights.map(sleepStatistics).map(one => Object.entries(one).map(([k, v]) => [k, v, withUnit(v, "
        "'x')]))"
    )
    for night, found in zip(nights, page.evaluate(script, [night.names for night in nights]), strict=True):
        expected = sleep_statistics(night).items()
        np.testing.assert_equal(found, [[key, v, "none" if np.isnan(v) else f"{v:.1f} x"] for key, v in expected])


def test_each_panel_shows_its_own_epoch(page):
    def spike_second(offset):
        path = page.locator(f"[data-offset='{offset}'] .trace path").first.get_attribute("d")
        points = np.array(path[1:].split(), dtype=float).reshape(-1, 2)
        return round(points[:, 1].argmin() / 100)

    press(page, "ArrowRight ArrowRight")
    assert [spike_second(offset) for offset in (-1, 0, 1)] == [19, 20, 21]
    press(page, "Shift+ArrowRight . . . . . . .")
    assert spike_second(0) == 28


@pytest.fixture(scope="module")
def small_report(prediction):
    """Epochs 6 to 14 have traces, and so do those from 26."""
    prediction.write_report(path := prediction.source.with_name("it's small.html"), traces="review")
    return path


@pytest.mark.parametrize("way", ["g 2 0 Enter 3", "g 2 0 Enter Enter", "g 2 0 Enter click", "v g 2 8 Enter 3"])
def test_an_epoch_without_traces_cannot_be_scored(page, small_report, way):
    page.goto(small_report.as_uri())
    press(page, way.removesuffix("click"))
    if way.endswith("click"):
        page.click("[data-stage=N3]")
    assert checked(page) == {}
    assert re.fullmatch(r"Nothing was scored: epoch (15|20) has no traces in this page\.", page.inner_text("#notice"))


def test_auto_advance_stops_where_the_traces_end(page, small_report):
    page.goto(small_report.as_uri())
    assert press(page, ". a" + " 3" * 8).startswith("Epoch 15,")
    assert list(checked(page)) == [11, 12, 13, 14]


def command_for_traces(page, report):
    page.goto(report.as_uri())
    page.evaluate("go(night.rows.findIndex((_, epoch) => !night.traced.includes(epoch)))")
    return page.inner_text("[data-offset='0'] .untraced code")


def test_the_line_of_python_for_more_traces_runs_as_written(page, prediction, small_report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(command_for_traces(page, small_report), {"prediction": prediction})
    page.goto((tmp_path / small_report.name).as_uri())
    assert page.evaluate("night.traced.length") == 80


@pytest.mark.parametrize("name", ["Ann O'Neil,  night 1", '-5 "$HOME" `x` & <b>!'])
@pytest.mark.filterwarnings("ignore:.*unfamiliar")
def test_the_command_for_more_traces_runs_as_written_and_keeps_all(page, run, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    record(f"my nights/{name}.edf", 40)
    shutil.copytree(OTHER_MODEL, "our model")
    with (tmp_path / "list.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("recording", "lights_off"), (f"my nights/{name}.edf", 60)])
    options = "--traces review --review 0.03 --samples 2 --seed 3 --query variance"
    stage("list.csv", *options.split(), model="our model", out="our results")
    [report] = (tmp_path / "our results").glob("*.html")
    page.goto(report.as_uri())
    press(page, "r")
    before = save(page, tmp_path / "before").read_text()

    command = command_for_traces(page, report)
    # A real shell splits the line, and the command then runs in this process, which is faster.
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {command}"], text=True).splitlines()
    monkeypatch.chdir(report.parent)
    assert run(*words[1:])[0] == 0
    page.reload()
    assert page.evaluate("night.traced.length") == 40
    assert save(page, tmp_path / "after").read_text() == before


def checked(page):
    return {int(epoch): stage for epoch, stage in page.evaluate("corrections.state.checked").items()}


def load(page, path):
    page.evaluate("place.notice = ''; go()")
    page.set_input_files("#file", path)
    page.wait_for_function("place.notice")
    return page.inner_text("#notice")


def sign(page, initials):
    page.fill("#initials", initials)
    page.press("#initials", "Enter")


def scorers(page):
    return dict(page.evaluate("corrections.checkedEpochs.map(epoch => [epoch, corrections.scorerOf(epoch)])"))


def with_column(path, name, cell):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{header},{name}", *(f"{row},{cell}" for row in rows)]))
    return path


def answering(page, *, yes):
    """Returns the questions that the page asks."""
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept() if yes else dialog.dismiss()))
    return asked


@pytest.fixture
def table(prediction, tmp_path):
    prediction.write_csv(tmp_path / "model.csv")
    return tmp_path / "model.csv"


@pytest.mark.parametrize("way", ["link", "box", "click"])
def test_scoring_in_a_row_passes_over_no_epoch(page, report, way):
    if way == "link":
        page.goto(f"{report.as_uri()}#epoch-8")
        page.wait_for_selector("[data-offset='0'] h3:has-text('Epoch 8,')")
    elif way == "box":
        press(page, "g 8 Enter")
    else:
        chart = page.locator(".plot").first
        chart.click(position={"x": chart.bounding_box()["width"] * 8.5 / 80, "y": 60})
    press(page, "w . " * 30)
    assert checked(page) == dict.fromkeys(range(8, 38), "W")
    assert page.get_attribute("[data-action=inOrder]", "aria-pressed") == "true"


def test_a_key_that_comes_before_the_browser_announces_a_link_scores_the_linked_epoch(page):
    key = "new KeyboardEvent('keydown', {key: 'w', bubbles: true})"
    page.evaluate(f"location.hash = '#epoch-8'; document.body.dispatchEvent({key})")
    assert checked(page) == {8: "W"}


def test_a_range_is_scored_at_once_and_the_page_can_advance_by_itself(page):
    press(page, "v . . . 3 . a 1 2")
    assert checked(page) == dict.fromkeys(range(10, 14), "N3") | {14: "N1", 15: "N2"}


@pytest.mark.parametrize("keys", ["w v z 1", "w z ArrowRight v y 1"])
def test_a_selection_does_not_stretch_to_the_epoch_of_an_undo_or_a_redo(page, keys):
    press(page, keys)
    assert list(checked(page)) == [10]


def test_undoing_a_load_asks_first_and_can_be_redone(page, table, tmp_path):
    asked, theirs = answering(page, yes=True), dict.fromkeys(range(20, 40), "N3")
    load(page, correct(table, tmp_path / "ben.csv", theirs))
    press(page, "z")
    assert checked(page) == {}
    assert "ben.csv (20 epochs)" in asked[0]
    press(page, "y")
    assert checked(page) == theirs


@pytest.mark.parametrize(("yes", "stage"), [(True, "N1"), (False, "N3")])
def test_an_older_file_asks_about_its_conflicts(page, table, tmp_path, yes, stage):
    asked = answering(page, yes=yes)
    press(page, "3")
    load(page, correct(table, tmp_path / "old.csv", {10: "N1", 11: "REM"}))
    assert "Epoch 10: N3 here, N1 in the file" in asked[0]
    assert checked(page) == {10: stage, 11: "REM"}
    assert ("Press S" in page.inner_text("#progress")) == (not yes)


def test_accepting_conflicts_keeps_what_the_file_has_not_checked(page, table, tmp_path):
    asked = answering(page, yes=True)
    press(page, "3 2")
    notice = load(page, correct(table, tmp_path / "ben.csv", {10: "N1", 11: "REM"}))
    assert checked(page) == {10: "N1", 11: "REM", 30: "N2"}
    assert "conflicts with 1 epoch checked here" in asked[0]
    assert notice == "Took 2 epochs from ben.csv, and kept 1 as checked here."
    assert page.inner_text("#progress").endswith("Press S for a CSV of this.")


@pytest.mark.parametrize("model", ["this", "another"])
def test_loading_a_models_own_csv_changes_nothing(page, prediction, table, model):
    if model == "another":
        replace(prediction, probabilities=prediction.probabilities[:, ::-1]).write_csv(table)
    asked = answering(page, yes=True)
    press(page, "3 2")
    assert load(page, table).startswith("Nobody has checked an epoch in model.csv")
    assert checked(page) == {10: "N3", 30: "N2"}
    assert asked == []


def test_loading_a_file_twice_takes_nothing_more(page, table, tmp_path):
    load(page, path := correct(table, tmp_path / "ben.csv", {10: "N1"}))
    assert load(page, path) == "Took 0 epochs from ben.csv."
    press(page, "z")
    assert checked(page) == {10: "N1"}  # The question whether to undo the first load was dismissed.


@pytest.mark.parametrize("saved_again", [False, True])
def test_another_recordings_csv_is_refused_by_its_fingerprint(page, table, tmp_path, saved_again):
    path = with_column(correct(table, tmp_path / "other.csv", {10: "N1"}), "fingerprint", f"rec-{'a' * 16}")
    if saved_again:
        path.write_text(path.read_text().replace(",", ";").upper(), "utf-16")
    asked = answering(page, yes=True)
    with page.expect_event("dialog"):
        page.set_input_files("#file", path)
    assert "cannot be loaded. Its fingerprint shows that it was made on another recording" in asked[0]
    assert checked(page) == {}


@pytest.mark.parametrize("has_fingerprint", [True, False])
def test_a_correction_of_another_model_is_doubted_only_without_a_fingerprint(page, prediction, table, has_fingerprint):
    replace(prediction, probabilities=prediction.probabilities[:, ::-1]).write_csv(table)
    path = correct(table, table, {10: "N1"})
    if has_fingerprint:
        with_column(path, "fingerprint", recording_fingerprint([prediction.source]))
    asked = answering(page, yes=True)
    load(page, path)
    assert checked(page) == {10: "N1"}
    assert len(asked) == (not has_fingerprint)


@pytest.mark.parametrize(("done", "first_open"), [([10, 30], 50), ([30, 50], 10), ([0, 1, 10, 30, 50, 70], 2)])
def test_loading_goes_to_the_first_open_epoch(page, table, tmp_path, done, first_open):
    press(page, "v . .")
    page.focus("#initials")
    load(page, correct(table, tmp_path / "ann.csv", dict.fromkeys(done, "N1")))
    press(page, "r")
    assert checked(page) == dict.fromkeys(done, "N1") | {first_open: "REM"}


def test_undo_and_redo_keep_each_epochs_scorer(page):
    sign(page, "AA")
    press(page, ". 3 2")
    sign(page, "BB")
    assert press(page, "z").endswith("N3 (checked by AA)")
    assert press(page, "y").endswith("N2 (checked by AA)")
    assert press(page, "w").endswith("W (checked by BB)")
    assert press(page, "Delete z z").endswith("N2 (checked by AA)")


@pytest.mark.parametrize("keys", ["Enter", "1", "v . Enter"])
def test_agreeing_with_another_scorer_leaves_the_epoch_theirs(page, table, tmp_path, keys):
    sign(page, "BB")
    load(page, with_column(correct(table, tmp_path / "ann.csv", {10: "N1"}), "scorer", "AA"))
    press(page, f"ArrowLeft {keys}")
    assert scorers(page)[10] == "AA"


def test_epochs_without_initials_are_signed_only_on_request(page):
    press(page, "3")
    sign(page, "BB")
    press(page, "2")
    assert page.inner_text("#scorers") == "Scorers: 1 without initials, 1 by BB."
    page.click("text=Sign 1 epoch without initials as BB")
    assert scorers(page) == {10: "BB", 30: "BB"}


def test_initials_outlast_a_reload_but_the_next_person_does_not_inherit_them(page, report):
    sign(page, "AA")
    page.reload()
    press(page, "3")
    other = open_in(page.context, report)
    other.wait_for_selector("#epoch-10.checked")
    press(other, "m m Enter")
    sign(other, "BB")
    press(other, "Enter")
    page.wait_for_selector("#epoch-50.checked")
    press(page, "ArrowRight ArrowRight Enter")
    assert scorers(page) == {10: "AA", 30: "", 50: "BB", 70: "AA"}


def test_an_undo_leaves_what_another_tab_has_set_since(page, report):
    press(page, "3")
    other = open_in(page.context, report)
    other.wait_for_selector("#epoch-10.checked")
    press(other, "ArrowLeft r")
    page.wait_for_selector("#epoch-10:has-text('REM')")
    press(page, "z")
    assert checked(page) == {10: "REM"}


def test_the_initials_that_an_earlier_page_stored_stay_with_their_epochs(page):
    stored = {"checked": {"10": "W", "11": "W", "12": "W"}, "by": {"11": "AA", "12": ""}, "initials": "BB", "at": 30}
    page.evaluate("stored => localStorage.setItem(corrections.key, JSON.stringify(stored))", stored)
    page.reload()
    sign(page, "CC")
    press(page, "3")
    assert scorers(page) == {10: "BB", 11: "AA", 12: "", 30: "CC"}


@pytest.mark.parametrize(("keys", "pause", "stage"), [("3", 0, "N3"), ("w", 2500, "W"), ("Escape r", 0, "REM")])
def test_stage_keys_do_not_land_in_the_box_for_initials(page, keys, pause, stage):
    page.clock.install()
    page.clock.pause_at(time.time() + 3600)
    page.click("#initials")
    page.keyboard.type("R.W.")
    page.clock.run_for(pause)
    assert press(page, f"{keys} ArrowLeft").endswith(f"{stage} (checked by RW)")
    assert page.input_value("#initials") == "RW"


def test_the_page_never_claims_that_a_file_was_saved(page, prediction, tmp_path):
    press(page, "3")
    save(page, tmp_path)
    assert page.inner_text("#progress").endswith("Download started: check that it arrived.")
    replace(prediction, probabilities=prediction.probabilities[:, ::-1]).write_report(tmp_path / "other.html")
    page.goto((tmp_path / "other.html").as_uri())
    assert page.inner_text("#progress").endswith("Press S for a CSV of this.")


def test_two_clicks_on_the_lower_hypnogram_score_nothing(page):
    press(page, "ArrowRight")
    button = page.locator("[data-stage=N3]").bounding_box()
    page.evaluate("one('#correcting').scrollIntoView()")
    x, y = button["x"] + 5, page.locator("[data-stage=N3]").bounding_box()["y"] + 5
    page.evaluate("y => scrollBy(0, all('.plot')[1].getBoundingClientRect().top + 20 - y)", y)
    click_repeatedly(page, {"x": x, "y": y}, 2, 0.6)
    assert page.evaluate("([x, y]) => document.elementFromPoint(x, y).dataset.stage", [x, y]) == "N3"
    assert checked(page) == {}


def point_on(page, selector):
    box = page.locator(selector).bounding_box()
    return {"x": box["x"] + 5, "y": box["y"] + 5}


def click_repeatedly(page, target, times, seconds_apart):
    """The pointer rests, and the browser counts the clicks. Each carries its own time, so the test need not wait."""
    session, start = page.context.new_cdp_session(page), time.time()
    for click in range(times):
        event = target | {"button": "left", "clickCount": click + 1}
        for kind in ("mousePressed", "mouseReleased"):
            session.send("Input.dispatchMouseEvent", event | {"type": kind, "timestamp": start + click * seconds_apart})


def test_a_double_click_on_a_stage_scores_one_epoch(page):
    click_repeatedly(page, point_on(page, "[data-stage=N3]"), 2, 0.15)
    assert checked(page) == {10: "N3"}


@pytest.mark.parametrize("button", ["[data-stage=N3]", "[data-stage='?']", "[data-action=agree]"])
def test_six_brisk_clicks_score_six_epochs_and_six_more_undo_them(page, button):
    press(page, ". a")
    click_repeatedly(page, point_on(page, button), 6, 0.35)
    assert list(checked(page)) == list(range(11, 17))
    click_repeatedly(page, point_on(page, "[data-action=undo]"), 6, 0.35)
    assert checked(page) == {}


def test_a_finger_scores_on_a_phone_but_not_while_the_traces_are_out_of_sight(browser, report):
    with browser.new_context(viewport={"width": 390, "height": 700}, is_mobile=True, has_touch=True) as context:
        page = open_in(context, report)
        page.evaluate("one('.stages').scrollIntoView(false)")
        page.tap("[data-stage=N1]")
        assert checked(page) == {}
        for _ in range(3):
            page.tap("[data-stage=N3]")
            page.wait_for_timeout(350)
        assert checked(page) == dict.fromkeys([10, 30, 50], "N3")


@pytest.mark.parametrize(
    ("keys", "scored"),
    [(". ArrowRight", [12]), ("v ArrowRight ArrowRight", [10, 11, 12]), ("m v ArrowLeft Shift+ArrowLeft", [8, 9, 10])],
)
def test_in_order_the_arrows_step_by_one_and_keep_the_selection(page, keys, scored):
    press(page, f"{keys} 3")
    assert list(checked(page)) == scored
    assert page.get_attribute("[data-action=inOrder]", "aria-pressed") == "true"


def test_the_button_for_the_next_to_review_keeps_the_selection(page):
    press(page, "v")
    page.click("[data-action=next]")
    press(page, "3")
    assert list(checked(page)) == list(range(10, 31))


@pytest.mark.parametrize("key", ["Backspace", "z"])
def test_nothing_is_taken_back_out_of_sight(page, key):
    press(page, ". 3")
    page.evaluate("scrollTo(0, 1e5)")
    press(page, key)
    assert checked(page) == {11: "N3"}


@pytest.mark.parametrize(("mark", "blank", "encoding"), [("x", "", "utf-8-sig"), ("TRUE", "FALSE", "utf-16")])
def test_a_spreadsheets_marks_are_read_as_the_commands_read_them(page, table, tmp_path, mark, blank, encoding):
    header, *rows = (line.split(",") for line in table.read_text().replace(".", "·").splitlines())
    rows = [[*row, mark if epoch == 3 else blank] for epoch, row in enumerate(rows)]
    rows[5][3] = "R"
    lines = [";".join(f'"{cell}"' for cell in row).replace("·", ",") for row in ([*header, "Checked"], *rows[::-1])]
    (path := tmp_path / "excel.csv").write_text("\r\n".join(lines), encoding)
    load(page, path)
    hypnogram = read_hypnogram(path)
    assert sorted(checked(page)) == np.flatnonzero(~model_labelled(path, hypnogram) & (STAGES >= 0)).tolist() == [3, 5]


@pytest.mark.parametrize(("before", "after"), [("\n0,0,30,W,0.900000", "\n0,0,30,W,"), ("\n3,90,", "\n3.0,90,")])
def test_a_cell_that_was_emptied_or_reformatted_checks_no_epoch(page, table, before, after):
    answering(page, yes=True)
    text = correct(table, table, {3: "N1"}).read_text()
    assert before in text
    table.write_text(text.replace(before, after))
    load(page, table)
    assert checked(page) == {3: "N1"}


def test_each_epoch_keeps_its_scorers_initials(page, tmp_path):
    for initials in ("=A,b", "Çé"):
        sign(page, initials)
        press(page, "3")
    assert statistics(path := save(page, tmp_path)).scorer[0] == "Ab Çé"
    assert [line.split(",")[-2] for line in path.read_text("utf-8").splitlines()[11:32:20]] == ["Ab", "Çé"]


def test_a_failed_lead_stays_in_its_lane_and_is_named(page, prediction, tmp_path):
    replace(prediction, lead_quality={"C3": np.repeat(["hum", "ok"], 40)}).write_report(tmp_path / "n.html")
    page.goto((tmp_path / "n.html").as_uri())
    assert "C3: mains hum" in page.inner_text("[data-offset='0'] .opinion")
    assert page.evaluate("getComputedStyle(one('[data-lead=C3] svg')).overflow") == "hidden"


def test_negative_up_turns_the_traces_over(page):
    def heights():
        return np.array(page.locator(".trace path").first.get_attribute("d")[1:].split(), dtype=float)[1::2]

    before = heights()
    press(page, "n")
    np.testing.assert_array_equal(heights(), -before)


def printed_pages(page):
    """The page is left as it looks in print."""
    pages = len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter")))
    page.emulate_media(media="print")
    return pages


def test_the_print_has_the_date_and_says_who_has_checked_what(page):
    page.emulate_media(media="print")
    assert "Recorded on 2021-03-02." in page.inner_text("body")
    assert page.inner_text("#checked-by") == "Nobody has checked any of them."
    assert not page.is_visible("th.corrected")
    page.emulate_media(media="screen")
    sign(page, "AA")
    press(page, "3")
    page.emulate_media(media="print")
    assert page.inner_text("#checked-by").endswith("checked 1 of the 80 epochs, and changed 1. Scorers: 1 by AA.")
    assert page.is_visible("th.corrected")


@pytest.mark.parametrize("day", [None, date(1985, 1, 1)])
def test_a_date_that_is_missing_or_withheld_is_not_made_up(prediction, tmp_path, day):
    replace(prediction, start_date=day).write_report(tmp_path / "n.html")
    assert "The recording has no date." in (tmp_path / "n.html").read_text("utf-8")


@pytest.mark.parametrize(("count", "width"), [(8, 1366), (60, 1366), (60, 390)])
def test_the_print_has_every_warning_that_fits(page, prediction, tmp_path, count, width):
    warnings = tuple(f"Lead {number} is flat. {'Check its cable. ' * (number % 3 * 6)}" for number in range(count))
    replace(prediction, warnings=warnings).write_report(tmp_path / "n.html")
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((tmp_path / "n.html").as_uri())
    assert printed_pages(page) == 1
    shown = page.locator(".warning:visible").count()
    room = 259 / 25.4 * 96 - page.evaluate("document.body.offsetHeight")  # in pixels, within Letter's margins
    assert shown == count or room < 60
    rest = f"The page on screen has {count - shown} more warnings." if count > 8 else ""
    assert page.inner_text("#more-warnings") == rest
    page.emulate_media(media="screen")
    assert page.locator(".warning:visible").count() == count


def test_measuring_the_print_leaves_the_page_where_it_was(page):
    page.evaluate("scrollTo(0, 900); dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("scrollY") == 900


def test_printing_gives_one_page_without_the_editor(page):
    assert printed_pages(page) == 1
    assert not page.is_visible("[data-stage=W]")
    assert all(map(page.is_visible, ("text=not a medical device", ".strip >> nth=0", ".statistics", ".plot >> nth=1")))


def test_the_leads_are_those_that_scorers_read_behind_the_aasms_filters(tmp_path):
    seconds = np.arange(120 * 256) / 256
    mixed = 20 * np.sin(2 * np.pi * 3 * seconds) + 20 * np.sin(2 * np.pi * 60 * seconds) + 300 * np.cos(0.005 * seconds)
    labels = ["Chin", "E2-M1", "E1-M2", "O1-M2", "C3-M2", "C4-M1", "F3-M2", "ECG"]
    night = write_edf(tmp_path / "n.edf", [Lead(label, mixed, 256) for label in labels])
    lanes = read_traces(prediction_of(night, [0] * 4)).lanes
    assert [lane.name for lane in lanes] == ["F3-M2", "C4-M1", "O1-M2", "E1-M2", "E2-M1", "Chin"]
    eeg = (np.frombuffer(lanes[0].levels, np.uint8)[3000:6000] - 128.0) * lanes[0].microvolts / 128
    np.testing.assert_allclose(eeg, 20 * np.sin(2 * np.pi * 3 * np.arange(3000) / 100), atol=1.5)


def test_closing_the_browser_loses_nothing(chromium, prediction, report, tmp_path):
    def session():
        return chromium[0].launch_persistent_context(tmp_path / "profile", **chromium[1])

    with session() as context:
        press(open_in(context, report), "3 2")
    prediction_of(tmp_path / "n.edf", STAGES).write_report(tmp_path / "other.html")
    with session() as context:
        page = open_in(context, report)
        assert press(page, "").startswith("Epoch 50,")
        assert page.locator(".epoch.checked").all_inner_texts() == ["10 N3", "30 N2"]
        assert open_in(context, tmp_path / "other.html").locator(".epoch.checked").count() == 0


def test_what_a_release_stored_in_the_browser_is_taken_up(page, tmp_path):
    night = shutil.copy(STORED / "format1" / "nights" / "a.edf", tmp_path / "a.edf")
    prediction_of(night, [0] * 12).write_report(tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    stored = json.loads((STORED / "format2" / "corrections" / "store.json").read_text())
    page.evaluate("stored => Object.assign(localStorage, stored)", stored)
    page.reload()
    assert read_hypnogram(save(page, tmp_path)).names[2] == "REM"


def test_two_tabs_add_to_each_others_work(page, report):
    other = open_in(page.context, report)
    press(page, "3")
    other.wait_for_selector("#epoch-10.checked")
    press(other, "ArrowRight r")
    page.wait_for_selector("#epoch-30.checked")
    assert page.locator(".epoch.checked").all_inner_texts() == ["10 N3", "30 REM"]


def test_a_saved_csv_is_taken_up_again_and_another_is_refused(page, tmp_path):
    press(page, "3 Enter")
    path, messages = save(page, tmp_path), []
    page.on("dialog", lambda dialog: (messages.append(dialog.message), dialog.accept()))
    page.click("[data-action=clear]")
    (tmp_path / "short.csv").write_text("\n".join(path.read_text().splitlines()[:-1]))
    with page.expect_event("dialog"):
        page.set_input_files("#file", tmp_path / "short.csv")
    assert "It has 79 epochs" in messages[-1]
    assert page.locator(".epoch.checked").count() == 0
    page.set_input_files("#file", path)
    page.wait_for_selector("#epoch-30.checked")
    assert save(page, tmp_path / "again").read_text() == path.read_text()


def test_a_store_that_is_damaged_or_full(page):
    page.evaluate('localStorage.setItem(corrections.key, \'{"checked": {"10": "N9", "30": "W", "99": "W"}}\')')
    page.reload()
    assert page.inner_text("#progress").startswith("Checked 1 of 4;")
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full') } }")
    page.click("[data-stage=N3]")
    page.click("[data-stage=N1]")
    assert page.is_visible("#not-kept")
    assert page.locator(".epoch.checked").count() == 3


def test_an_epoch_that_was_not_seen_is_not_checked(page):
    page.evaluate("scrollTo(0, 1e5)")
    for key in ("Enter", "Enter"):  # The first brings the traces into view, and the second is held.
        page.keyboard.down(key)
    assert page.inner_text("#progress").startswith("Checked 0 of 4;")


def test_a_narrow_screen_needs_no_scrolling_sideways(page):
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_page_tells_quality_expectation_and_strangeness(prediction, report, tmp_path):
    text = report.read_text(encoding="utf-8")
    assert f'"dsn-lite-source" content="{prediction._recording._fingerprint()}"' in text[:400]
    assert text.count('class="plot strip"') == 3
    assert 'd="M20 0H30V1H20z"><title>mains hum' in text
    assert "with a scorer: 87%" in text
    assert "looks unfamiliar" not in text
    replace(prediction, probabilities=0.3 * prediction.probabilities + 0.14).write_report(tmp_path / "strange.html")
    assert "looks unfamiliar" in (tmp_path / "strange.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("count", [0, 80])
def test_a_night_without_a_stage_or_without_an_epoch_to_review(prediction, tmp_path, count):
    warnings = (f"{prediction.source} has a gap.", f"l.csv has no row for {prediction.source}, so")
    empty = prediction_of(prediction.source, np.where(np.arange(80) < count, STAGES, -1), review=0)
    replace(empty, warnings=warnings).write_report(tmp_path / "n.html")
    text = (tmp_path / "n.html").read_text(encoding="utf-8")
    assert "To review: 0 epochs" in text
    assert ("Expected agreement" in text) == (count > 0)
    assert "The recording has a gap" in text
    assert str(prediction.source.parent) not in text


def test_a_night_that_is_all_to_review_stays_small_and_keeps_the_most_doubtful(tmp_path):
    night = write_labelled(tmp_path / "n.edf", [(name, 40) for name in ("C3", "C4", "LOC", "ROC", "Chin")], 18000, 30)
    prediction_of(night, random_stages(0, 600), review=1).write_report(tmp_path / "n.html", traces="auto")
    text = (tmp_path / "n.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'application/json">(.*?)</script>', text)[1])
    assert len(text) < 4.5e6
    assert {epoch + side for epoch in range(10, 600, 20) for side in (-1, 0, 1)} < set(data["traced"])
    assert (
        len(base64.b64decode(re.findall(r'text/plain">(.*?)</script>', text)[4]))
        == len(data["traced"]) * data["points"]
    )


@given(st.integers(60, 16000), st.floats(0, 1), st.sampled_from([1500, 3000]), st.sampled_from([-1, 1]))
def test_a_trace_keeps_a_peak_of_one_sample_in_its_place(length, place, points, sign):
    epoch = np.full((1, length), 500.0)
    epoch[0, (at := round(place * (length - 1)))] += sign * 50
    levels = np.frombuffer(trace_bytes(epoch, 100, points), np.uint8).astype(int) - 128
    assert len(levels) == points
    assert (sign * levels).max() == 64
    assert np.median(levels) == 0
    assert (sign * levels).argmax() / points == pytest.approx(at / length, abs=3 / points)
