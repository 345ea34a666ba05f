"""Parsing R's binary files, `.rds` and `.RData`, into rdata's nodes. Nothing in them is run."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from marmam.core._basics import CELLS, OPENERS, UNPACKED, InputError, decompress
from marmam.core._inputs.source import Source

if TYPE_CHECKING:
    from rdata.parser import RObject, RObjectInfo

_WORKSPACES = (b"RDX", b"RDA", b"RDB")
_ZSTD = b"\x28\xb5\x2f\xfd"


class NeedsRError(Exception):
    """The file holds a type that rdata does not know."""


def is_binary(source: Source) -> bool:
    starts = (_ZSTD, b"X\n\0", b"A\n2\n", b"A\n3\n", *(s + v for s in _WORKSPACES for v in (b"2", b"3")))
    return source.content.startswith((*OPENERS, *starts))


def parse(source: Source, limit: int = UNPACKED) -> tuple["RObject", bool]:
    """Return the file's top node, and whether it is a workspace's list of objects."""
    import rdata

    try:
        content = decompress(source.name, source.content, limit)
        workspace = content.startswith(_WORKSPACES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expanders = {**rdata.parser.DEFAULT_ALTREP_MAP, b"compact_intseq": _expand_range}
            extension = ".rda" if workspace else ".rds"
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=expanders, extension=extension)
            return parsed.object, workspace
    except (NotImplementedError, KeyError, RecursionError):
        raise NeedsRError from None
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source.name} is cut short, or is not an R file ({type(error).__name__}).") from None


def _expand_range(state: "RObject") -> tuple["RObjectInfo", NDArray[np.int64]]:
    """Expand a stored `a:b`. rdata 1.1's own function drops the last two values of a falling one."""
    import rdata

    length, start, step = map(int, state.value)
    if length > CELLS:
        raise InputError(f"An R file holds a range of {length:,} numbers. marmam reads up to {CELLS:,}.")
    info, _ = rdata.parser.DEFAULT_ALTREP_MAP[b"compact_intseq"](state)
    return info, start + step * np.arange(length)


def pairs(node: "RObject | None") -> dict[str, "RObject"]:
    """Return the nodes of a workspace, or of an object's attributes, by name."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        member, node = node.value
        found[str(text(symbol.value))] = member.referenced_object or member
    return found


def text(char: "RObject") -> str | None:
    if char.value is None:
        return None
    try:
        return str(char.value.decode())
    except UnicodeDecodeError:
        return str(char.value.decode("latin-1"))
