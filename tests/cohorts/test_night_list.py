"""What is taken for a list of nights, and what for a scoring."""

import pytest

from dsn_lite import InputError, evaluate, statistics
from dsn_lite.nights.list_file import is_night_list

STAGES = ["W", "W", "N1", "N2", "N2", "N3", "REM", "N2"]
TITLES = [
    "Scoring of night 1",
    "Hypnogram for night two",
    "Night scoring",
    "Patient name: Anna Smith",
    "Scoring of recording night1.edf",
    "Subject,P01,Night,first",
    "Name;Anna;Patient ID;7",
    "Name,Subject\nAnna,P01",
    "Recording\nnight1.edf",
    "File,night1.edf\nScoring,night1.xml",
]
TABLES = [
    ("onset,duration,stage", "{onset},30,{stage}"),
    ("Epoch;Sleep Stage", "{epoch};{stage}"),
    ("onset duration stage", "{onset} 30 {stage}"),
    ("# no header", "{onset},30,{stage}"),
]


def scoring(path, header, form, title="", footer=""):
    rows = [form.format(onset=30 * at, epoch=at + 1, stage=stage) for at, stage in enumerate(STAGES)]
    path.write_text("\n".join([title, header, *rows, footer]))
    return path


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("table", TABLES)
def test_a_title_does_not_make_a_scoring_a_list(tmp_path, title, table):
    assert not is_night_list(scoring(tmp_path / "n.csv", *table, title))


@pytest.mark.parametrize("lines", [{"title": TITLES[0]}, {"footer": TITLES[0]}])
def test_the_commands_read_such_a_scoring(tmp_path, lines):
    titled = scoring(tmp_path / "titled.csv", *TABLES[0], **lines)
    assert statistics(titled).sleep_min.tolist() == [3]
    assert evaluate(scoring(tmp_path / "plain.csv", *TABLES[0]), titled).epochs == len(STAGES)


@pytest.mark.parametrize(
    "table",
    [
        ("file,start,label", "n.edf,{onset},{stage}"),
        ("subject,night,time,sleep_stage", "P01,1,{onset},{stage}"),
        ("night,start,hypnogram", "1,{onset},{stage}"),
    ],
)
def test_a_scoring_may_name_its_night_on_every_row(tmp_path, table):
    assert statistics(scoring(tmp_path / "n.csv", *table)).sleep_min.tolist() == [3]


@pytest.mark.parametrize(
    "text",
    [
        "recording\na.edf",
        "Scoring of night 1 and 2\nrecording,scoring\na.edf,a.xml\nb.edf,b.xml",
        "night,scoring\nN1,a.eannot\nN2,",
        "night,subject,age\nN1,S1,30\nN2,S1,30\nN3,S2,41",
        "night,subject,scoring\na,1,\nb,1,",
        "recording,subject,phase,label\na.edf,S1,1,0\nb.edf,S1,2,1",
        "recording scoring\na.edf a.txt",
        "recording,scoring",
    ],
)
def test_a_list_is_still_one(tmp_path, text):
    (tmp_path / "list.csv").write_text(text)
    assert is_night_list(tmp_path / "list.csv")


def test_a_list_with_a_gap_in_its_first_row_gets_its_own_error(tmp_path):
    (tmp_path / "list.csv").write_text("recording,scoring\n,a.txt\nb.edf,b.txt")
    with pytest.raises(InputError, match="line 2: the recording is missing"):
        statistics(tmp_path / "list.csv")
