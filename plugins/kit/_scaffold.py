"""`marmam new-plugin`."""

import re
import shutil
from pathlib import Path
from typing import Any

from marmam import core, r
from marmam.core import InputError, MarmamError, Source

_TEMPLATE = Path(__file__).with_name("template")
_RESERVED = ("jags", "r")


def new_plugin(
    name: str,
    folder: str | Path | None = None,
    *,
    from_jags: str | Path | None = None,
    data: str | Path | None = None,
    inits: str | Path | None = None,
    monitor: str = "",
) -> Path:
    """Write an installable package into `folder`, by default `marmam-NAME`, and return its path.

    With `from_jags`, it wraps that model, and `data` and `inits` become its example. `monitor` lists the nodes to
    save, with commas; by default they are the stochastic ones that are not data.
    """
    import jinja2

    if not re.fullmatch(r"(?!marmam-)[a-z][a-z0-9]*(-[a-z0-9]+)*", name) or len(name) > 60:
        raise InputError(f"'{name}' cannot name a plugin. Use small letters, digits and hyphens, as in ringed-seal.")
    if name in (*_RESERVED, *(plugin.name for plugin in core.plugins())):
        raise InputError(f"There is already a plugin named '{name}'. Choose another name.")
    if (from_jags is None) != (data is None) or (from_jags is None and (inits or monitor)):
        raise InputError("--from-jags and --data go together, and --inits and --monitor need them.")
    folder = Path(folder or f"marmam-{name}").expanduser()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Choose a new or empty folder with --dir.")

    package = f"marmam_{name.replace('-', '_')}"
    values: dict[str, Any] = {"name": name, "package": package, "title": name.replace("-", " ").capitalize()}
    if from_jags and data:
        files, described = _wrapped(
            Source.read(from_jags), Source.read(data), Source.read(inits) if inits else None, monitor
        )
    else:
        copied = {"model.jags": "model.jags", "data/surveys.csv": "surveys.csv"}
        files, described = {path: (_TEMPLATE / file).read_bytes() for path, file in copied.items()}, {}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATE), keep_trailing_newline=True, trim_blocks=True
    )
    rendered = {
        f"{package}/__init__.py": "wrapper.py.j2" if from_jags else "plugin.py.j2",
        "tests/test_plugin.py": "test_plugin.py.j2",
        "pyproject.toml": "pyproject.toml.j2",
        "README.md": "README.md.j2",
    }
    files = {f"{package}/{path}": content for path, content in files.items()}
    files |= {path: templates.get_template(file).render(values | described).encode() for path, file in rendered.items()}
    try:
        for path, content in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
    except OSError as error:
        for part in (package, "tests"):
            shutil.rmtree(folder / part, ignore_errors=True)
        raise MarmamError(f"Could not write to {folder}: {error.strerror}.") from None
    return folder


def _wrapped(
    model: Source, data: Source, inits: Source | None, monitor: str
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return the user's files, and what the templates need, once JAGS has shown that they work together."""
    from marmam.jags import JagsSettings, sample

    context = core.Context(settings=JagsSettings())
    given, starts = r.read_data(data, context.warn), r.read_inits(inits, context.warn) if inits else None
    code = re.sub(r"#.*|/\*(?s:.*?)\*/", "", model.text())
    block = code[match.start() :] if (match := re.search(r"\bmodel\s*\{", code)) else code
    stochastic = re.findall(r"([A-Za-z][\w.]*)\s*(?:\[[^~\n;{}]*\])?\s*~", block)
    nodes = re.findall(r"[^,\s\[]+(?:\[[^]]*\])?", monitor) or [n for n in dict.fromkeys(stochastic) if n not in given]
    if not nodes:
        raise InputError(f"{model.name} has no unobserved stochastic node. Name the nodes to save with --monitor.")
    chains = len(starts) if isinstance(starts, list) else None
    context.settings = JagsSettings(chains=chains or 1, iter=4, extend=False)
    sample(context, model, given, nodes, inits=starts)
    kept = {kind: source for kind, source in {"data": data, "inits": inits}.items() if source}
    names = {kind: kind + (s.suffix if re.fullmatch(r"\.\w+", s.suffix) else "") for kind, s in kept.items()}
    files = {"model.jags": model.content} | {f"data/{names[kind]}": source.content for kind, source in kept.items()}
    return files, {"wrapped": True, "files": names, "monitor": nodes, "chains": chains}
