"""Filling a template, in which all text is escaped."""

import base64
import re
from pathlib import Path


def fill_template(template: str, **values: object) -> bytes:
    import jinja2
    from markupsafe import Markup, escape

    def formula(text: str) -> Markup:
        lowered = re.sub(r"_{([^{}]*)}", r"<sub>\1</sub>", str(escape(text)))
        return Markup(re.sub(r"\^{([^{}]*)}", r"<sup>\1</sup>", lowered))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # each template is filled once, so optimising it costs more than it saves
    )
    environment.filters |= {
        "formula": formula,
        "png": lambda image: f"data:image/png;base64,{base64.b64encode(image).decode()}",
    }
    return environment.get_template(template).render(**values).encode(errors="replace")
