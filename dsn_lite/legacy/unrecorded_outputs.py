"""Recognising the outputs of `reproduce` and `evaluate` by their content, since 0.1 and 0.2 kept no record of them."""

import re
from contextlib import suppress
from pathlib import Path

from dsn_lite._util.outputs import first_text

_DPI = 150
_PLOT_PIXELS = {"confusion.png": (975, 645), "bland-altman.png": (1800, 1215)}
_CLAIMS_HEADER = "paper,table,row,column,published,reproduced,evidence,verdict,note"
# How each text file of a ledger begins, by its name or else by its suffix.
_BEGINNINGS = {
    "claims.csv": rf"{_CLAIMS_HEADER}(,finding)?\n",
    "conclusions.csv": r"paper,conclusion,verdict,evidence,note\n",
    "findings.md": r"# Findings\n\n.*`dsn-lite reproduce` writes this\spage",
    "index.html": r".*<title>Published (numbers|results) against dsn-lite</title>",
    ".md": r"# [^\n]+\n\n[^\n]+\n\n\|  \|  \| [^\n]+\n\|---\|---\|---:\|",
    ".tex": r"% Needs \\usepackage\{booktabs,longtable\}\n\\begingroup\\footnotesize",
}


def is_ledger_file(path: Path) -> bool:
    if path.suffix not in (".png", ".pdf"):
        beginning = _BEGINNINGS.get(path.name) or _BEGINNINGS.get(path.suffix)
        return bool(beginning and re.match(beginning, first_text(path), re.DOTALL))
    # A figure has no mark of ours. Recognise it by having both formats, one folder below the ledger.
    png, pdf, claims = path.with_suffix(".png"), path.with_suffix(".pdf"), path.parent.parent / "claims.csv"
    if not all(file.is_file() for file in (png, pdf, claims)):
        return False
    is_ledger = first_text(claims).startswith(_CLAIMS_HEADER)
    return is_ledger and bool(_saved_png_size(png)) and b"/Creator (Matplotlib" in pdf.read_bytes()


def is_evaluation_plot(path: Path) -> bool:
    return path.name in _PLOT_PIXELS and _saved_png_size(path) == _PLOT_PIXELS[path.name]


def _saved_png_size(path: Path) -> tuple[int, int] | None:
    """Return width and height in pixels, if Matplotlib saved the file at the resolution of those releases."""
    from PIL import Image

    with suppress(OSError, ValueError, Image.DecompressionBombError), Image.open(path, formats=["PNG"]) as image:
        if image.info.get("Software", "").startswith("Matplotlib") and round(image.info.get("dpi", [0])[0]) == _DPI:
            return image.size
    return None
