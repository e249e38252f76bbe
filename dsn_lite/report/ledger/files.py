"""The files that `reproduce` writes."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import escape

from dsn_lite import __version__
from dsn_lite._util.fingerprints import fingerprint, of_package, remembered
from dsn_lite._util.outputs import check_replaceable, own_outputs, write_bytes, write_csv, write_text
from dsn_lite.claims.grid import lay_out, tally
from dsn_lite.claims.ledger import DEVIATION, Claim, Evidence, Grade
from dsn_lite.claims.summary import (
    CAUTION,
    CONSISTENT,
    TOP_FINDINGS,
    PaperSummary,
    by_paper,
    counted,
    headline,
    headline_findings,
    incomplete_notice,
    is_simulation,
    ranked_findings,
)
from dsn_lite.claims.table import CheckedTable, Paper, Table
from dsn_lite.legacy.unrecorded_outputs import is_ledger_file
from dsn_lite.report.ledger.findings import IMPACTS, findings_page
from dsn_lite.report.ledger.plot import plot_paper
from dsn_lite.report.markup import markdown_text, to_latex, to_markdown
from dsn_lite.report.pages import png_address, render
from dsn_lite.report.style import DPI, figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Renderer = Callable[["Figure", str, int], bytes]  # from a figure, its file's name and the resolution

_CLAIMS = (
    "paper",
    "table",
    "row",
    "column",
    "published",
    "reproduced",
    "evidence",
    "verdict",
    "note",
    "finding",
    "basis",
)
_CONCLUSIONS = ("paper", "conclusion", "verdict", "evidence", "note", "basis")


def check_ledger_folder(tables: Iterable[tuple[Paper, Table]], folder: Path) -> None:
    """Raise if the ledger of these tables could replace a file that is not an earlier ledger's."""
    paths = [folder / name for name in ("claims.csv", "conclusions.csv", "findings.md", "index.html")]
    for paper, table in tables:
        suffixes = (".md", ".tex", ".png", ".pdf") if table.plot or table.draw else (".md", ".tex")
        paths += [(folder / paper.name / table.name).with_suffix(suffix) for suffix in suffixes]
    check_replaceable(paths, is_ledger_file)


def write_ledger(tables: Sequence[CheckedTable], folder: Path, data: Path, *, has_runs: bool = True) -> None:
    """Write the ledger's files. Without runs, the figures depend only on checksummed inputs, and are cached."""
    render_figure = _rendered if has_runs else partial(_cached, fingerprint([checked.claims for checked in tables]))
    with own_outputs(is_ledger_file):
        _write_files(tables, folder, data, render_figure)


def _rendered(figure: "Figure", name: str, dpi: int) -> bytes:
    return figure_bytes(figure, name.rpartition(".")[2], dpi)


def _cached(shown: str, figure: "Figure", name: str, dpi: int) -> bytes:
    """Render a figure through the cache. It takes as long as checking all the numbers, which is never cached."""
    import matplotlib

    # Reading the backend would load pyplot.
    style = {setting: matplotlib.rcParams[setting] for setting in matplotlib.rcParams if setting != "backend"}
    key = fingerprint(of_package(), matplotlib.__version__, style, shown, name, dpi)
    return base64.b64decode(remembered("figures", key, lambda: base64.b64encode(_rendered(figure, name, dpi)).decode()))


def _write_files(tables: Sequence[CheckedTable], folder: Path, data: Path, render_figure: _Renderer) -> None:
    claims, papers = [claim for checked in tables for claim in checked.claims], by_paper(tables)
    write_csv(folder / "claims.csv", _CLAIMS, map(_claim_row, claims))
    write_csv(folder / "conclusions.csv", _CONCLUSIONS, _conclusion_rows(papers))
    write_text(folder / "findings.md", _portable(findings_page(tables), data))
    pictures = {table.key: png_address(png) for table in tables if (png := _write_table(table, folder, render_figure))}
    for summary in papers:
        if plot := plot_paper(summary):
            pictures[summary.paper.name] = png_address(render_figure(plot, f"{summary.paper.name}.png", 120))
    page = render(
        "ledger.html.jinja",
        version=__version__,
        papers=papers,
        headline=headline(tables),
        incomplete=incomplete_notice(tables),
        findings=ranked_findings(tables),
        top=TOP_FINDINGS,
        headline_findings=headline_findings(tables),
        simulated=is_simulation(tables),
        consistent=CONSISTENT,
        grades=list(Grade),
        cell_anchor=_cell_anchor,
        reduced=any(claim.evidence == Evidence.REDUCED for claim in claims),
        pictures=pictures,
        impacts=IMPACTS,
        caution=CAUTION,
        lay_out=lay_out,
        tally=tally,
        counted=counted,
    )
    write_text(folder / "index.html", _portable(page, data))


def _portable(page: str, data: Path) -> str:
    """Replace the data folder's path with `DSN_LITE_DATA`, since a local path means nothing to another reader."""
    for spelling in (str(data), markdown_text(str(data)), str(escape(str(data)))):
        page = re.sub(rf"(?<=[\s>(]){re.escape(spelling)}(?![\w-])", "DSN_LITE_DATA", page)
    return page


def _cell_anchor(claim: Claim) -> str:
    """Return the HTML id of a claim's cell. A mean and its deviation share one."""
    place = "/".join([claim.paper, claim.table, claim.row, claim.column.removesuffix(DEVIATION)])
    return re.sub(r"[^\w/.-]", "_", place.replace("±", "pm"), flags=re.ASCII)


def _write_table(checked: CheckedTable, folder: Path, render_figure: _Renderer) -> bytes | None:
    """Write a table's files, and return its figure as PNG if it has one."""
    stem = folder / checked.paper.name / checked.table.name
    if checked.claims and (checked.values or not checked.is_simulated):
        write_text(stem.with_suffix(".md"), to_markdown(checked))
        write_text(stem.with_suffix(".tex"), to_latex(checked))
    if checked.figure is None:
        return None
    png, pdf = (render_figure(checked.figure, checked.key + suffix, DPI) for suffix in (".png", ".pdf"))
    write_bytes(stem.with_suffix(".png"), png)
    write_bytes(stem.with_suffix(".pdf"), pdf)
    return png


def _claim_row(claim: Claim) -> list[object]:
    number = "" if claim.reproduced is None else f"{claim.reproduced:z.10g}"
    place = [claim.paper, claim.table, claim.row, claim.column]
    return [
        *place,
        claim.published,
        number,
        claim.evidence or "",
        claim.verdict,
        claim.note,
        claim.finding,
        claim.basis or "",
    ]


def _conclusion_rows(papers: Sequence[PaperSummary]) -> Iterator[list[object]]:
    for summary in papers:
        for statement, judgement in summary.conclusions.items():
            yield [
                summary.paper.name,
                statement,
                judgement.verdict,
                judgement.evidence or "",
                judgement.note,
                judgement.basis or "",
            ]
