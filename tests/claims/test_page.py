"""The ledger's page, read in a real browser as a reviewer would."""

import re
import shlex

import pytest
from playwright.sync_api import expect

from dsn_lite import reproduce
from dsn_lite.claims.sources import describe_sources
from dsn_lite.papers import all_papers

COMMIT = "0123456789" * 4


@pytest.fixture(scope="module")
def without_data(tmp_path_factory):
    reproduce(out=(folder := tmp_path_factory.mktemp("ledger")))
    return (folder / "index.html").as_uri()


@pytest.fixture(scope="module")
def of_dod(tmp_path_factory, real):
    """Table VII is checked second, so it takes the files that Table VI has read already."""
    real("dod")
    folder = tmp_path_factory.mktemp("ledger")
    reproduce("simplesleepnet/table6", "simplesleepnet/table7", out=folder, data=real())
    return (folder / "index.html").as_uri()


def test_the_menu_is_on_the_first_screen_and_stays_there(screen, without_data):
    screen.goto(without_data)
    for name in ("Plots", "Conclusions", "Findings", "Tables", "Summary"):
        link = screen.get_by_role("link", name=name, exact=True)
        expect(link).to_be_in_viewport(ratio=1)
        link.click()
        expect(screen.locator(":target")).to_be_in_viewport()
    assert screen.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_every_table_that_training_can_reproduce_ends_with_its_command_download_and_cost(browser, without_data):
    page = browser.new_page()
    page.goto(without_data)
    costs = page.locator(".cost").all_inner_texts()
    promised = r"To reproduce it: dsn-lite reproduce (\S+) --retrain\. .*download of about [\d.,]+ [MGT]B.* roughly \d"
    trained = [f"{name}/{table.name}" for name, paper in all_papers().items() for table in paper.tables if table.study]
    assert [re.match(promised, cost)[1] for cost in costs] == trained


def test_the_finding_of_table7_can_be_verified_from_the_page_alone(browser, of_dod, run, real, tmp_path, monkeypatch):
    page = browser.new_page()
    page.goto(of_dod)
    page.get_by_role("link", name="Table VII averages").click()
    how = page.locator("h3:target ~ details .verify").first
    expect(how).to_be_in_viewport()
    links = {link.inner_text(): link.get_attribute("href") for link in how.get_by_role("link").all()}
    assert links["1e4c142"].endswith("dreem-learning-evaluation/archive/1e4c142d84634b60898845243b01b81d7eb4acec.zip")
    assert re.search(r"/blob/cdc9b50\w{33}/tables/table_transfer_learning\.py$", links["cdc9b50"])
    assert "results/transfer_learning/" in how.inner_text()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DSN_LITE_DATA", str(real()))
    program, *arguments = shlex.split(how.locator("code").last.inner_text())
    status, printed, _ = run(*arguments)
    assert (program, status) == ("dsn-lite", 0)
    assert re.search(r"DOD-O from DOD-H +62\.6 .*\n +recomputed +55\.9 .*\n +by the cause +62\.66 ", printed)
    assert not (tmp_path / "results").exists()  # That is where the reviewer's whole ledger lies.


@pytest.mark.parametrize(
    ("addresses", "expected"),
    [
        (
            [f"https://raw.githubusercontent.com/a/b/{COMMIT}/{file}" for file in ("y.csv", "c/x.csv")],
            f"a/b at commit `0123456` (https://github.com/a/b/tree/{COMMIT}): `c/x.csv`, `y.csv`.",
        ),
        (
            [f"https://physionet.org/files/set/1.0.0/{number}.edf" for number in range(10)],
            "PhysioNet set, version 1.0.0 (https://physionet.org/files/set/1.0.0/): 10 files, from `0.edf` to `9.edf`.",
        ),
        (["https://example.org/results.zip"], "https://example.org/results.zip."),
    ],
)
def test_files_are_listed_by_their_origin(addresses, expected):
    assert describe_sources(addresses) == [expected]
