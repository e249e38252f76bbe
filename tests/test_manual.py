"""The manual's links, flags and version agree with the package."""

import re
from pathlib import Path

import pytest
from support.compatibility import interface

import dsn_lite

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "reproductions" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)(.+?)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"](docs/{page.name})" not in readme] == []


def test_the_readme_has_the_findings_headline():
    [headline] = re.findall(r"^Of [\d,]+ published.*? unchecked", (ROOT / "docs/findings.md").read_text("utf-8"), re.M)
    assert headline in " ".join(PAGES[0].read_text("utf-8").split())


def test_the_commands_shown_have_their_flags():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = re.findall(r"dsn-lite ((?:data |cache )?\w+) ([^`#\n]*)", text)
    shown = {f"dsn-lite {name} {flag}" for name, rest in commands for flag in re.findall(r"--[\w-]+", rest)}
    assert len(shown) > 20
    assert shown - interface() == set()


def test_the_citation_has_this_version():
    assert f"\nversion: {dsn_lite.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
