"""Sizes far above any real input, past which marmam refuses at once rather than filling the machine's memory."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable

from marmam.core._basics.errors import InputError

MB = 10**6
FILE = 500 * MB
TABLE = 50 * MB
JAGS_TEXT = 100 * MB
UNPACKED_WORKBOOK = 200 * MB
UNPACKED = 1000 * MB
CELLS = 50_000_000
TABLE_CELLS = 8_000_000
NESTING = 50
OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def check_size(name: str, size: int, limit: int, how: str = "is") -> None:
    if size > limit:
        raise InputError(f"{name} {how} more than {limit // MB:,} MB, which is the most that marmam reads.")


def read_within(stream: io.BufferedIOBase, name: str, limit: int, how: str = "is") -> bytes:
    """Read a stream whose size cannot be known beforehand."""
    content = io.BytesIO()
    while block := stream.read(8 * MB):
        check_size(name, content.tell() + len(block), limit, how)
        content.write(block)
    return content.getvalue()


def check_archive(name: str, archive: zipfile.ZipFile, limit: int) -> None:
    """Refuse an archive that unpacks to more than `limit` bytes.

    The stated sizes can be trusted, since zipfile stops at them.
    """
    check_size(name, sum(entry.file_size for entry in archive.infolist()), limit, "unpacks to")


def decompress(name: str, content: bytes, limit: int) -> bytes:
    for start, opener in OPENERS.items():
        if content.startswith(start):
            return read_within(opener(io.BytesIO(content)), name, limit, "unpacks to")
    return content


def check_nesting(name: str, value: object) -> None:
    """Refuse lists and tables, as JSON or TOML gives them, that are nested too deep."""
    level = [value]
    for _ in range(NESTING + 1):
        level = [inner for outer in level for inner in _nested_in(outer)]
    if level:
        raise InputError(f"{name}: values are nested more than {NESTING} deep.")


def _nested_in(value: object) -> list[object]:
    """Return the lists and tables that stand directly within a value."""
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return []
    return [entry for entry in value if isinstance(entry, dict | list)]
