"""Self-contained HTML from the templates. Every value is escaped unless the template says otherwise."""

import base64
from functools import cache

import jinja2


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def png_address(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("dsn_lite.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
