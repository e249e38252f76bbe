"""A checked table as Markdown and as LaTeX."""

import math
import re
from collections.abc import Callable, Iterator

from dsn_lite.claims.grid import Grid, by_source, lay_out
from dsn_lite.claims.table import CheckedTable

_PAGE_WIDTH, _PADDING = 81, 1.5  # in digits: an article's 345 pt, and a column's 6 pt, at \footnotesize
_MARKDOWN = re.compile(r"([\\`*_\[\]<>|&~$])")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "µ": r"$\mu$",
    "×": r"$\times$",
} | {character: "\\" + character for character in "&%$#_{}"}


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\1", " ".join(text.split()))


def markdown_prose(text: str) -> str:
    """Escape our own sentences, but keep their code spans and addresses."""
    parts = re.split(r"(`[^`]*`|https://\S+)", text)
    return "".join(part if index % 2 else _MARKDOWN.sub(r"\\\1", part) for index, part in enumerate(parts))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def to_markdown(checked: CheckedTable) -> str:
    grid = lay_out(checked)
    header, *rows = (f"| {' | '.join(cells)} |" for cells in _lines(grid, markdown_text))
    rule = "|---|---|" + "---:|" * len(grid.columns)
    title = f"# {markdown_text(checked.table.title)}\n\n{markdown_text(checked.paper.citation)}\n"
    remarks = [f"\n{markdown_prose(line)}" for line in (*grid.legend, checked.to_reproduce) if line]
    return "\n".join([title, header, rule, *rows, *remarks, ""])


def to_latex(checked: CheckedTable) -> str:
    """A table that is wider than the page continues below with its further columns."""
    grid = lay_out(checked)
    caption = latex_text(" ".join([f"{checked.table.title}.", *grid.legend, checked.to_reproduce.replace("`", "")]))
    lines = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"]
    for index, panel in enumerate(_panels(grid)):
        header, *rows = (" & ".join(cells) + r" \\" for cells in _lines(panel, latex_text))
        if index:
            lines.append(r"\addtocounter{table}{-1}")  # Each longtable takes a number.
        lines.append(rf"\begin{{longtable}}{{ll{'r' * len(panel.columns)}}}")
        lines.append(rf"\caption[]{{(continued) {caption}}} \\" if index else rf"\caption{{{caption}}} \\")
        lines += [r"\toprule", header, r"\midrule \endhead", *rows, r"\bottomrule", r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup", ""])


def _panels(grid: Grid) -> Iterator[Grid]:
    """The fewest runs of about equally many columns that each fit the page."""
    name, side, *widths = (max(map(len, column)) + _PADDING for column in zip(*_lines(grid, str), strict=True))
    for size in (math.ceil(len(widths) / count) for count in range(1, len(widths) + 1)):
        runs = [slice(start, start + size) for start in range(0, len(widths), size)]
        if all(name + side + sum(widths[run]) <= _PAGE_WIDTH for run in runs):
            break
    for run in runs:
        yield Grid(grid.columns[run], {row: entries[run] for row, entries in grid.rows.items()})


def _lines(grid: Grid, escape: Callable[[str], str]) -> Iterator[list[str]]:
    yield ["", "", *map(escape, grid.columns)]
    for name, entries in grid.rows.items():
        yield [escape(name), "paper", *(escape(entry.published) for entry in entries)]
        for source, cells in by_source(entries).items():
            yield ["", escape(source), *(escape(cell.marked) for cell in cells)]
