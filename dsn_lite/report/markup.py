"""A checked table as Markdown and as LaTeX."""

import re
from collections.abc import Callable, Iterator

from dsn_lite.claims.grid import Grid, lay_out
from dsn_lite.claims.table import CheckedTable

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
    "µ": r"$\mu$",
    "×": r"$\times$",
} | {character: "\\" + character for character in "&%$#_{}"}


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))


def to_markdown(checked: CheckedTable) -> str:
    grid = lay_out(checked.claims)
    header, *rows = (f"| {' | '.join(cells)} |" for cells in _lines(grid, markdown_text))
    rule = "|---|---|" + "---:|" * len(grid.columns)
    title = f"# {markdown_text(checked.table.title)}\n\n{markdown_text(checked.paper.citation)}\n"
    return "\n".join([title, header, rule, *rows, *(f"\n{markdown_text(line)}" for line in grid.legend), ""])


def to_latex(checked: CheckedTable) -> str:
    grid = lay_out(checked.claims)
    header, *rows = (" & ".join(cells) + r" \\" for cells in _lines(grid, latex_text))
    caption = latex_text(" ".join([f"{checked.table.title}.", *grid.legend]))
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\begin{{longtable}}{{ll{'r' * len(grid.columns)}}}",
        rf"\caption{{{caption}}} \\",
        r"\toprule",
        header,
        r"\midrule \endhead",
        *rows,
        r"\bottomrule",
        r"\end{longtable}",
    ]
    return "\n".join([*lines, ""])


def _lines(grid: Grid, escape: Callable[[str], str]) -> Iterator[list[str]]:
    yield ["", "", *map(escape, grid.columns)]
    for name, entries in grid.rows.items():
        yield [escape(name), "paper", *(escape(entry.published) for entry in entries)]
        if any(entry.ours for entry in entries):
            yield ["", "ours", *(escape(entry.marked) for entry in entries)]
