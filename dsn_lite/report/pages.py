"""Self-contained HTML from the templates. Every value is escaped unless the template says otherwise."""

import base64
import re
from functools import cache

import jinja2
from markupsafe import Markup, escape


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def png_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dsn_lite.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    return environment


def _prose(text: str) -> Markup:
    """Turn the backticks of our own sentences into code, and their addresses into links.

    An address in brackets after code, as after a commit, becomes that code's link.
    """
    linked = re.sub(r"https://[^\s`]*[^\s`.,;:)]", r'<a href="\g<0>">\g<0></a>', str(escape(text)))
    linked = re.sub(r'(`[^`\s]+`) \((<a href="[^"]+">)[^<]+</a>\)', r"\2\1</a>", linked)
    return Markup(re.sub(r"`([^`]*)`", r"<code>\1</code>", linked))
