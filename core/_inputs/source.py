"""An input as the user gave it: its name and its bytes."""

from __future__ import annotations

import hashlib
import io
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from marmam.core._basics import (
    FILE,
    UNPACKED,
    InputError,
    check_archive,
    check_path,
    check_size,
    in_use_sentence,
    is_desktop_litter,
    is_in_use,
    read_within,
    readable_name,
)


@dataclass(frozen=True)
class Source:
    """An input's bytes, read once, so that what is fitted is what is hashed and stored.

    Attributes:
        name: What to call it in messages.
        content: Its bytes.
        suffix: The ending of its file's name, with the dot.
    """

    name: str
    content: bytes
    suffix: str = ".csv"

    @classmethod
    def read(cls, path: str | Path, limit: int = FILE) -> Source:
        """Return the file at `path`, or raise InputError. One of more than `limit` bytes is refused unread."""
        try:
            with Path(path).expanduser().open("rb") as stream:
                check_size(str(path), os.fstat(stream.fileno()).st_size, limit)
                return cls(readable_name(path), read_within(stream, str(path), limit), Path(path).suffix)
        except OSError as error:
            check_path(Path(path))
            if isinstance(error, PermissionError) and Path(path).is_file() and is_in_use(Path(path)):
                raise InputError(f"{in_use_sentence([Path(path)])} Close it, and repeat the command.") from None
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    @property
    def sha256(self) -> str:
        """The hash of its bytes."""
        return hashlib.sha256(self.content).hexdigest()

    def text(self) -> str:
        """Return it as text, from UTF-8, UTF-16 or Windows-1252, with every line ending in a newline alone."""
        content = self.content
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            encodings = ["utf-16"]
        elif content[:200].count(0) > len(content[:200]) // 8:  # in UTF-16, every other byte of English is zero
            encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
        else:
            encodings = ["utf-8-sig", "cp1252"]
        for encoding in encodings:
            try:
                text = content.decode(encoding)
            except UnicodeDecodeError:
                continue
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        raise InputError(f"{self.name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")

    def members(self) -> list[Source]:
        """Return the files of a zip archive, or else this file alone."""
        if self.suffix.lower() != ".zip":
            return [self]
        try:
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                check_archive(self.name, archive, UNPACKED)
                members = []
                for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
                    path = Path(entry.filename)
                    if not entry.is_dir() and not path.name.startswith(".") and not is_desktop_litter(path.name):
                        members.append(Source(f"{self.name}/{entry.filename}", archive.read(entry), path.suffix))
                return members
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{self.name} cannot be read as a zip archive ({error}).") from None

    def locate(self, row: int | None = None, column: str = "") -> str:
        """Return the name of a `row` and a `column` in the file, for an error message."""
        parts = [self.name]
        if row is not None:
            parts.append(f"row {row}")
        if column:
            parts.append(f"column '{column}'")
        return ", ".join(filter(None, parts))
