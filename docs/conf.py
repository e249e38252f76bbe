"""Sphinx's settings for `make docs`. The source folder is the repository, so relative links work in both."""

import shutil
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers.special import TextLexer

import dsn_lite

SITE_FILES = Path(__file__).parent / "site"

project = "dsn-lite"
release = dsn_lite.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*.ipynb", "reproductions/README.md"]
exclude_patterns = [".*", "site", "docs/site"]
templates_path = [str(SITE_FILES)]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"

smartquotes_action = "D"  # Only dashes: readers copy quoted values into their code.
default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "object, BaseException"}
autodoc_member_order = "groupwise"
# The annotations name private aliases. The docstrings say in words what each argument takes.
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["site/site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_math_renderer = "mathml"


def add_contents(app, page, source):
    """Give the README its table of contents here, so that the file stays plain Markdown."""
    if page == root_doc:
        source[0] += (SITE_FILES / "contents.txt").read_text(encoding="utf-8")


def add_front_page(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def hide_private_constructor(app, kind, name, value, options, signature, returns):
    """Show no arguments for a class that is only returned."""
    return ("", None) if kind == "class" and "Args:" not in value.__doc__ else None


def write_mathml(writer, node):
    """Browsers draw MathML themselves, whereas MathJax would come from the network."""
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
