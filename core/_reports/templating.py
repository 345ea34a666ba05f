"""Filling a template, in which all text is escaped."""

from __future__ import annotations

import base64
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment
    from markupsafe import Markup


def fill_template(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(**values).encode(errors="replace")


@cache
def _environment() -> Environment:
    """Return the one environment, which keeps each template that it has compiled."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a command fills each template about once, so optimising it costs more than it saves
    )
    environment.filters |= {"formula": _formula, "png": _png_address}
    return environment


def _formula(text: str) -> Markup:
    from markupsafe import Markup, escape

    lowered = re.sub(r"_{([^{}]*)}", r"<sub>\1</sub>", str(escape(text)))
    return Markup(re.sub(r"\^{([^{}]*)}", r"<sup>\1</sup>", lowered))


def _png_address(image: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"
