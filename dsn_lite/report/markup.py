"""Tables as Markdown and as LaTeX: the ledger's checked ones, and those for a user's own paper."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from dsn_lite.claims.grid import Grid, by_source, lay_out
from dsn_lite.claims.table import CheckedTable
from dsn_lite.metrics.intervals import Interval

_PAGE_WIDTH, _PADDING = 81, 1.5  # in digits: an article's 345 pt, and a column's 6 pt, at \footnotesize
_ROOMY = 6  # columns that fit a page with LaTeX's usual padding
_MARKDOWN = re.compile(r"([\\`*_\[\]<>|&~$])")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the letters that LaTeX has a name for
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
    "−": "$-$",
    "†": r"\dag{}",
    '"': "''",
} | {character: "\\" + character for character in "&%$#_{}"}


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\1", " ".join(text.split()))


def markdown_prose(text: str) -> str:
    """Escape our own sentences, but keep their code spans and addresses."""
    parts = re.split(r"(`[^`]*`|https://\S+)", text)
    return "".join(part if index % 2 else _MARKDOWN.sub(r"\\\1", part) for index, part in enumerate(parts))


def latex_text(text: str) -> str:
    return "".join(map(_latex_character, " ".join(text.split()))).replace("--", "-{}-")


def _latex_character(character: str) -> str:
    """Escape a character. pdfLaTeX accepts accented Latin letters, but Greek ones only as mathematics."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and character in _GREEK:
        name = greek[2].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if greek[1] == 'SMALL' else name.capitalize()}$"
    return _LATEX.get(character, character)


@dataclass(frozen=True)
class PaperTable:
    """A small table. A rule separates its groups of rows, and a row of one cell is a heading."""

    caption: str
    header: Sequence[str]
    groups: Sequence[Sequence[Sequence[str]]]

    def markdown(self) -> str:
        header, *rows = map(self._markdown_row, (self.header, *chain(*self.groups)))
        return "\n".join(
            [header, "|---|" + "---:|" * (len(self.header) - 1), *rows, "", markdown_text(self.caption), ""]
        )

    def latex(self) -> str:
        """Return the table as LaTeX that needs no package."""
        lines = [r"\begin{table}[htbp]", r"\centering\footnotesize", rf"\caption{{{latex_text(self.caption)}}}"]
        lines += [
            r"\medskip\renewcommand{\arraystretch}{1.2}" + r"\setlength{\tabcolsep}{3pt}" * (len(self.header) > _ROOMY),
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            r"\hline",
        ]
        for group in filter(None, ([self.header], *self.groups)):
            lines += [*map(self._latex_row, group), r"\hline"]
        return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])

    def _markdown_row(self, row: Sequence[str]) -> str:
        if len(row) == 1:
            return f"| *{markdown_text(row[0])}* |" + " |" * (len(self.header) - 1)
        return f"| {' | '.join(map(markdown_text, row))} |"

    def _latex_row(self, row: Sequence[str]) -> str:
        if len(row) == 1:
            return rf"\multicolumn{{{len(self.header)}}}{{l}}{{\itshape {latex_text(row[0])}}} \\"
        return " & ".join(map(latex_text, row)) + r" \\"


def signed(number: float, decimals: int) -> str:
    """Format a number with a true minus sign, or return a dash if it is not finite."""
    return f"{number:z.{decimals}f}".replace("-", "−") if math.isfinite(number) else "–"


def with_interval(interval: Interval, decimals: int, scale: float = 1) -> str:
    estimate, low, high = (signed(scale * number, decimals) for number in interval)
    return f"{estimate} ({low} to {high})" if math.isfinite(interval.low) else estimate


def to_markdown(checked: CheckedTable) -> str:
    grid = lay_out(checked)
    header, *rows = (f"| {' | '.join(cells)} |" for cells in _lines(grid, markdown_text))
    rule = "|---|---|" + "---:|" * len(grid.columns)
    title = f"# {markdown_text(checked.table.title)}\n\n{markdown_text(checked.paper.citation)}\n"
    remarks = [f"\n{markdown_prose(line)}" for line in (*grid.legend, checked.to_verify, checked.to_reproduce) if line]
    return "\n".join([title, header, rule, *rows, *remarks, ""])


def to_latex(checked: CheckedTable) -> str:
    """Return the table as LaTeX. If it is wider than the page, its further columns continue below."""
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
    """Split the columns into the fewest groups of about equal size that each fit the page."""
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
