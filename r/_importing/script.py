"""Running a user's script, unedited, in their own R, with the recorder watching."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from marmam.core import Source
from marmam.r._bridge import RError
from marmam.r._importing import chunks

_INSTALL = (
    "Install R with rjags and the packages that the script loads: on Debian or Ubuntu, 'sudo apt-get install r-base "
    "r-cran-rjags'; with conda, 'conda install -c conda-forge r-rjags r-r2jags'. A fit that the script saved needs no "
    "R: marmam import FIT.rds"
)
_SOURCE = "source(Sys.getenv('MARMAM_SCRIPT'),print.eval=TRUE,encoding=Sys.getenv('MARMAM_ENCODING'))"
LOG = "output.log"


def find_r() -> str:
    if not (program := shutil.which("Rscript")):
        raise RError(f"Importing a script needs R, and Rscript is not on the PATH. {_INSTALL}")
    return str(Path(program).absolute())


def working_folder(script: Path, code: str) -> Path:
    """Return the folder that a script expects to be run from: the root of its R project, or else its own.

    A document is knitted in its own folder. So is a script run there if more of the files that it names are there.
    """
    roots = (folder for folder in script.parents if any(folder.glob("*.Rproj")) or (folder / ".here").exists())
    root = next(roots, script.parent)
    if script.suffix.lower() in chunks.SUFFIXES and "root.dir" not in code:
        return script.parent
    named = {text for _, text in re.findall(r"""(["'])([^"'\n\x00]{1,200})\1""", code) if text.strip("./")}

    def found_in(folder: Path) -> int:
        return sum(os.path.exists(folder / name) for name in named)  # noqa: PTH110 (it never raises)

    return script.parent if found_in(script.parent) > found_in(root) else root


def run_recorded(script: Path, folder: Path, records: Path, *, shown: bool) -> int:
    """Run a script or a document from `folder`, and return R's exit status. What is recorded goes to `records`."""
    document = script
    if script.suffix.lower() in chunks.SUFFIXES:
        script = records / "chunks.R"
        script.write_text(chunks.as_script(Source.read(document).text()), encoding="utf-8")
    content = script.read_bytes()
    encoding = "UTF-8-BOM" if content.startswith(b"\xef\xbb\xbf") else "unknown"
    if content.decode(errors="ignore").encode() != content:
        encoding = "latin1"
    environment = os.environ | {
        "R_PROFILE": str(Path(__file__).with_name("recorder.R")),
        "MARMAM_SITE_PROFILE": os.environ.get("R_PROFILE", ""),
        "MARMAM_RECORDS": str(records),
        "MARMAM_SCRIPT": str(script),
        "MARMAM_DOCUMENT": str(document),
        "MARMAM_ENCODING": encoding,
    }
    # R's launcher is a shell script, which would expand any but a plain name.
    relative = script.relative_to(folder).as_posix() if script.is_relative_to(folder) else ""
    plain = re.fullmatch(r"\w[\w./+-]*", relative) and encoding == "unknown"
    with (records / LOG).open("wb") as log, (records / LOG).open(errors="replace") as said:
        process = subprocess.Popen(
            [find_r(), *([relative] if plain else ["-e", _SOURCE])],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            while True:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
                if shown:
                    with contextlib.suppress(OSError):  # a log that is full or closed must not stop R
                        sys.stderr.write(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", said.read()))
                if process.returncode is not None:
                    return process.returncode
        finally:
            for group in _groups(process.pid, records):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(group, signal.SIGKILL)
            process.wait()


def _groups(session: int, records: Path) -> Iterator[int]:
    """Yield the process groups of R and its workers. Newer versions of R may give a worker a group of its own."""
    yield session
    for note in records.glob("process-*"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if os.getsid(worker := int(note.name.partition("-")[2])) == session:
                yield os.getpgid(worker)


def r_error(records: Path, status: int) -> str:
    """Return the end of R's output, from its last error on."""
    lines = (records / LOG).read_text(errors="replace").strip().splitlines()[-25:]
    first = max((i for i, line in enumerate(lines) if re.match(r"Err(or|eur)\b", line)), default=max(0, len(lines) - 8))
    said = "\n".join(f"  {line}" for line in lines[first:] if not line.startswith("Calls:"))
    if lacking := re.search(r"no package called [\u2018'\"]([\w.]+)", said):
        said += f'\nTo install it, run in R: install.packages("{lacking[1]}")'
    return f"R stopped with status {status}." + (f" It says:\n{said}" if said else "")
