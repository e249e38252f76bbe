"""Outputs of earlier releases can be replaced: 0.1 and 0.2 kept no record of them. 0.2's page is cut short here."""

import shutil
from pathlib import Path

import pytest

import dsn_lite
from dsn_lite._util.outputs import own_outputs, write_text
from dsn_lite.report.cohort.agreement_plots import check_evaluation_folder

SAMPLES = Path(__file__).parent / "outputs"


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_an_earlier_ledger_is_replaced(release, tmp_path):
    out = shutil.copytree(SAMPLES / f"of-{release}", tmp_path / "out")
    before = (out / "index.html").read_bytes()
    dsn_lite.reproduce("alvarez-estevez/table4", out=out)
    assert (out / "index.html").read_bytes() != before


def test_an_earlier_plot_is_told_from_another_of_matplotlib(tmp_path):
    check_evaluation_folder(SAMPLES / "of-0.2", of_cohort=True)
    shutil.copy(SAMPLES / "of-0.2/alvarez-estevez/table4.png", tmp_path / "confusion.png")
    with pytest.raises(dsn_lite.InputError, match="is kept"):
        check_evaluation_folder(tmp_path, of_cohort=True)


def test_a_record_of_version_1_is_honoured(tmp_path):
    table = shutil.copytree(SAMPLES / "recorded", tmp_path / "out") / "a table.md"
    with own_outputs():
        write_text(table, "new")
    assert table.read_text() == "new"
