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

from marmam.r._bridge import RError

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


def run_recorded(script: Path, records: Path, *, shown: bool) -> int:
    """Run a script from its folder, and return R's exit status. The records and R's output go to `records`."""
    content = script.read_bytes()
    encoding = "UTF-8-BOM" if content.startswith(b"\xef\xbb\xbf") else "unknown"
    if content.decode(errors="ignore").encode() != content:
        encoding = "latin1"
    environment = os.environ | {
        "R_PROFILE": str(Path(__file__).with_name("recorder.R")),
        "MARMAM_SITE_PROFILE": os.environ.get("R_PROFILE", ""),
        "MARMAM_RECORDS": str(records),
        "MARMAM_SCRIPT": str(script),
        "MARMAM_ENCODING": encoding,
    }
    # R's launcher is a shell script, which would expand any but a plain name.
    plain = re.fullmatch(r"\w[\w.+-]*", script.name) and encoding == "unknown"
    with (records / LOG).open("wb") as log, (records / LOG).open(errors="replace") as said:
        process = subprocess.Popen(
            [find_r(), *([script.name] if plain else ["-e", _SOURCE])],
            cwd=script.parent,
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
