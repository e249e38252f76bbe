"""A clock without dates that goes back an hour, in each layout that has a clock."""

from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from support.edf import write_labelled

from dsn_lite import DataWarning, InputError, read_hypnogram, read_recording, statistics

NAMES = [
    name for name, count in zip(["W", "N1", "N2", "N3", "REM"] * 2, range(9, 50, 4), strict=False) for _ in range(count)
]
RUNS = list(pairwise([0, *(at for at in range(1, len(NAMES)) if NAMES[at] != NAMES[at - 1]), len(NAMES)]))
EPOCHS = list(pairwise(range(len(NAMES) + 1)))
LAYOUTS = {
    "epochs": ("time,stage", "{start},{stage}", EPOCHS),
    "ends": ("start,end,stage", "{start},{end},{stage}", EPOCHS),
    "runs": ("start,end,stage", "{start},{end},{stage}", RUNS),
    "durations": ("time,duration,stage", "{start},{seconds},{stage}", RUNS),
    "changes": ("time,stage", "{start},{stage}", RUNS),
    "events": ("time,event,duration", "{start},Sleep stage {stage},30\n{soon},Arousal,5", EPOCHS),
}


def night(folder, layout, change=2, before=70, skipped=()):
    """The clock goes back `before` epochs into the night, at the hour `change`."""
    start = datetime(2024, 10, 27, change) - timedelta(seconds=30 * before)

    def clock(epoch):
        return f"{start + timedelta(seconds=30 * epoch - 3600 * (epoch >= before)):%H:%M:%S}"

    header, form, spans = LAYOUTS[layout]
    rows = [
        form.format(start=clock(at), soon=clock(at + 0.2), end=clock(end), seconds=30 * (end - at), stage=NAMES[at])
        for at, end in spans
        if at not in skipped
    ]
    (folder / "scoring.csv").write_text("\n".join([header, *rows]))
    edf = write_labelled(folder / "night.edf", [("C3", 1)], 30 * len(NAMES), 30, time=f"{start:%H.%M.%S}")
    return folder / "scoring.csv", read_recording(edf)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("change", "before"), [(2, 70), (2, 120), (2, 200), (3, 70), (0, 130)])
def test_the_repeated_hour_is_read(tmp_path, layout, change, before):
    scoring, recording = night(tmp_path, layout, change, before)
    with pytest.warns(DataWarning, match="summer time"):
        names = read_hypnogram(scoring, recording=recording).names
    known = RUNS[-1][0] + 1 if layout == "changes" else None  # That does not say when its last stage ends.
    assert names[:known] == NAMES[:known]


def test_it_needs_no_recording_for_statistics(tmp_path):
    with pytest.warns(DataWarning, match="summer time"):
        table = statistics(night(tmp_path, "events")[0])
    assert table.sleep_min.tolist() == [sum(name != "W" for name in NAMES) / 2]


def test_epochs_may_be_missing_at_the_change(tmp_path):
    scoring, recording = night(tmp_path, "epochs", skipped=range(68, 72))
    with pytest.warns(DataWarning, match="summer time"):
        assert read_hypnogram(scoring, recording=recording).names == NAMES[:68] + ["?"] * 4 + NAMES[72:]


def test_rows_that_were_sorted_by_the_clock_are_refused_with_the_cause(tmp_path):
    scoring, recording = night(tmp_path, "epochs")
    header, *rows = scoring.read_text().splitlines()
    scoring.write_text("\n".join([header, *sorted(rows)]))
    with pytest.raises(InputError, match="If summer time ended that night"):
        read_hypnogram(scoring, recording=recording)


@pytest.mark.parametrize("day", ["1985-01-01", "1985-01-02", "2000-01-01"])
def test_a_placeholder_date_does_not_rule_out_the_start_of_summer_time(tmp_path, day):
    start = datetime.fromisoformat(f"{day} 01:30")
    times = (start + timedelta(seconds=30 * epoch + 3600 * (epoch >= 60)) for epoch in range(len(NAMES)))
    rows = (f"{time},{name}\n" for time, name in zip(times, NAMES, strict=True))
    (scoring := tmp_path / "scoring.csv").write_text("time,stage\n" + "".join(rows))
    edf = write_labelled(tmp_path / "night.edf", [("C3", 1)], 30 * len(NAMES), 30, time="01.30.00")
    with pytest.warns(DataWarning, match="summer time"):
        assert read_hypnogram(scoring, recording=read_recording(edf)).names == NAMES
