"""The options for lights off and on, which `stage`, `statistics` and `evaluate` share."""

from pathlib import Path
from typing import Annotated

import typer

_TIME = "a time of day such as 23:10, or seconds from the recording's start"
_MARKERS = "the file's marker"

LightsOffOption = Annotated[
    str | None, typer.Option(metavar="TIME", help=f"Statistics count from here: {_TIME}.", show_default=_MARKERS)
]
LightsOnOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Statistics count up to here.", show_default=_MARKERS)
]
LightsOption = Annotated[
    Path | None, typer.Option(metavar="LIST", help="A table with the columns night, lights_off and lights_on.")
]
