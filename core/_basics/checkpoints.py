"""Finished pieces of a fit, kept on disk so that a broken fit can resume."""

import contextlib
import hashlib
import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core._basics.writing import write_files

type Arrays = Mapping[str, Any]


@dataclass(frozen=True)
class Checkpoints:
    """The folder of a fit's finished pieces, each of which is some arrays by name.

    Pieces are named by a hash of the whole assessment and their own key, so a stale one is never found.

    With no `folder` nothing is kept, and without `resume` nothing is read.
    """

    folder: Path | None = None
    fingerprint: str = ""
    resume: bool = False

    def load(self, key: str) -> dict[str, Any] | None:
        if self.folder and self.resume:
            unreadable = contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile)  # then it is redone
            with unreadable, np.load(self.folder / self._name(key), allow_pickle=False) as stored:
                return {name.removeprefix("_"): stored[name] for name in stored.files}
        return None

    def save(self, key: str, arrays: Arrays) -> None:
        if self.folder:
            content = io.BytesIO()
            np.savez(content, **{f"_{name}": values for name, values in arrays.items()})
            write_files(self.folder, {self._name(key): content.getvalue()})

    def count(self) -> int:
        return len(list(self.folder.glob(f"{self.fingerprint[:16]}-*.npz"))) if self.folder else 0

    def discard(self) -> None:
        """Remove this assessment's pieces. Those of another, which may yet be resumed, stay."""
        if self.folder:
            with contextlib.suppress(OSError):
                for piece in self.folder.glob(f"*{self.fingerprint[:16]}-*"):
                    piece.unlink()
                self.folder.rmdir()

    def _name(self, key: str) -> str:
        return f"{self.fingerprint[:16]}-{hashlib.sha256(f'{self.fingerprint} {key}'.encode()).hexdigest()[:32]}.npz"
