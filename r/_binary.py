"""R's binary files, `.rds` and `.RData`. Their functions and environments are passed over, never run."""

import bz2
import gzip
import lzma
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from marmam.core import InputError, MarmamError, Source
from marmam.r._bridge import call_own
from marmam.r._values import RValue, named_list

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.decompress, b"BZh": bz2.decompress, b"\xfd7zXZ": lzma.decompress}
_WORKSPACES = (b"RDX", b"RDA", b"RDB")
_ZSTD = b"\x28\xb5\x2f\xfd"


def is_binary(source: Source) -> bool:
    starts = (*_OPENERS, _ZSTD, b"X\n\0", b"A\n2\n", b"A\n3\n", *(s + v for s in _WORKSPACES for v in (b"2", b"3")))
    return source.content.startswith(starts)


def read_binary(source: Source) -> tuple[RValue, bool]:
    """Return an `.rds` file's object or a workspace's objects as a named list, and whether it was a workspace."""
    import rdata

    try:
        content = next((f(source.content) for s, f in _OPENERS.items() if source.content.startswith(s)), source.content)
        workspace = content.startswith(_WORKSPACES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expanders = {**rdata.parser.DEFAULT_ALTREP_MAP, b"compact_intseq": _expand_range}
            extension = ".rda" if workspace else ".rds"
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=expanders, extension=extension).object
        return named_list(_pairs(parsed)) if workspace else _convert(parsed), workspace
    except (NotImplementedError, KeyError, RecursionError):  # a type that rdata does not know
        return _read_with_r(source)
    except Exception as error:
        raise InputError(f"{source.name} is cut short, or is not an R file ({type(error).__name__}).") from None


def _expand_range(state: Any) -> tuple[Any, Any]:
    """Expand a stored `a:b`. rdata 1.1's own function drops the last two values of a falling one."""
    import rdata

    length, start, step = map(int, state.value)
    return rdata.parser.DEFAULT_ALTREP_MAP[b"compact_intseq"](state)[0], start + step * np.arange(length)


def _read_with_r(source: Source) -> tuple[RValue, bool]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "saved"
        path.write_bytes(source.content)
        try:
            read = call_own("read_saved", str(path)).members
        except MarmamError as error:
            raise InputError(f"{source.name} is damaged, or holds objects that only R can read. {error}") from None
    return read["value"], bool(read["workspace"].array()[0])


def _convert(node: Any) -> RValue:
    node = node.referenced_object or node
    kind = node.info.type.name
    data: Any
    if kind in ("LGL", "INT", "REAL"):
        data = np.ma.filled(node.value.astype(float), np.nan) if np.ma.isMaskedArray(node.value) else node.value
    elif kind == "STR":
        data = np.array([_text(char) for char in node.value], dtype=object)
    elif kind == "VEC":
        data = [_convert(element) for element in node.value]
    else:
        return RValue(None)
    return RValue(data, _pairs(node.attributes))


def _pairs(node: Any) -> dict[str, RValue]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[str(_text(symbol.value))] = _convert(node.value[0])
        node = node.value[1]
    return pairs


def _text(char: Any) -> str | None:
    if char.value is None:
        return None
    try:
        return str(char.value.decode())
    except UnicodeDecodeError:
        return str(char.value.decode("latin-1"))


def write_rds(value: RValue) -> bytes:
    from rdata.conversion import to_r
    from rdata.unparser import unparse_data

    def build(value: RValue, converter: Any) -> Any:
        node = converter.convert_to_r_object(value.data)
        attributes = converter.convert_to_r_attributes(dict(value.attributes)) if value.attributes else None
        is_object = "class" in value.attributes
        return to_r.build_r_object(node.info.type, value=node.value, is_object=is_object, attributes=attributes)

    converter = to_r.ConverterFromPythonToR(constructor_dict={RValue: build})
    return gzip.compress(unparse_data(converter.convert_to_r_data(value)), compresslevel=3, mtime=0)
