"""The messages between Python and a chain in R. They hold values alone, and never code.

A value is a whole number that gives its kind, and then its content. Whole numbers take four bytes and the others
eight, with the least significant first. `rjags_chain.R` reads and writes the same.
"""

import math
import struct
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import IO, Any

import numpy as np


class _Kind(IntEnum):
    NOTHING = 0
    FLAG = 1
    TEXT = 2  # its length, and its UTF-8
    NUMBERS = 3  # the count of dimensions, the size of each, and the numbers in R's order
    LIST = 4  # its length, and its values
    NAMED_LIST = 5  # its length, and each name followed by its value


def encode(value: object) -> bytes:
    return b"".join(_pieces(value))


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, str):
        content = value.encode(errors="replace")
        yield _counts(_Kind.TEXT, len(content))
        yield content
    elif isinstance(value, Mapping):
        yield _counts(_Kind.NAMED_LIST, len(value))
        for name, member in value.items():
            yield from _pieces(name)
            yield from _pieces(member)
    elif isinstance(value, list | tuple):
        yield _counts(_Kind.LIST, len(value))
        for member in value:
            yield from _pieces(member)
    else:
        numbers = np.atleast_1d(np.asarray(value, dtype="<f8"))
        yield _counts(_Kind.NUMBERS, numbers.ndim, *numbers.shape)
        yield numbers.tobytes(order="F")


def _counts(*counts: int) -> bytes:
    return struct.pack(f"<{len(counts)}i", *counts)


def decode(stream: IO[bytes]) -> Any:
    """Read one value, or raise EOFError."""
    kind = _Kind(_count(stream))
    if kind is _Kind.NOTHING:
        return None
    count = _count(stream)
    if kind is _Kind.FLAG:
        return bool(count)
    if kind is _Kind.TEXT:
        return _exactly(stream, count).decode(errors="replace")
    if kind is _Kind.LIST:
        return [decode(stream) for _ in range(count)]
    if kind is _Kind.NAMED_LIST:
        pairs = [(decode(stream), decode(stream)) for _ in range(count)]
        return dict(pairs)
    shape = [_count(stream) for _ in range(count)]
    numbers = np.frombuffer(_exactly(stream, 8 * math.prod(shape)), dtype="<f8").reshape(shape, order="F")
    return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a NaN that would make arithmetic warn


def _count(stream: IO[bytes]) -> int:
    return int.from_bytes(_exactly(stream, 4), "little", signed=True)


def _exactly(stream: IO[bytes], size: int) -> bytes:
    content = stream.read(size)
    if len(content) < size:
        raise EOFError
    return content
