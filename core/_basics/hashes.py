"""The files within a folder, and their hashes."""

import hashlib
from collections.abc import Iterator
from pathlib import Path


def file_hash(path: Path) -> str:
    """Return a file's SHA-256, or '' if it is not a plain file that can be read."""
    try:
        if path.is_symlink() or not path.is_file():
            return ""
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def files_under(folder: Path) -> Iterator[str]:
    """Yield the path of every file within a folder, relative to it. A link is a file, and is not followed."""
    for parent, _, names in folder.walk():
        for name in sorted(names):
            yield (parent / name).relative_to(folder).as_posix()
