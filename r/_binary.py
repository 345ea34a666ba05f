"""R's binary files, `.rds` and `.RData`. Their functions and environments are passed over, never run."""

import gzip
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from marmam.core import InputError, MarmamError, Source
from marmam.core._inputs import NeedsRError, pairs, parse, text
from marmam.r._bridge import call_own
from marmam.r._values import RValue, named_list

if TYPE_CHECKING:
    from rdata.parser import RObject

_IN_A_MODEL = ("model.code", "data", "model.data", "init.values", "model.state")


def read_binary(source: Source) -> tuple[RValue, bool]:
    """Return an `.rds` file's object or a workspace's objects as a named list, and whether it was a workspace."""
    try:
        parsed, workspace = parse(source)
        value = named_list(_pairs(parsed)) if workspace else _convert(parsed)
        return value, workspace
    except (NeedsRError, RecursionError):
        return _read_with_r(source)


def _read_with_r(source: Source) -> tuple[RValue, bool]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "saved"
        path.write_bytes(source.content)
        try:
            read = call_own("read_saved", str(path), list(_IN_A_MODEL)).members
        except MarmamError as error:
            raise InputError(f"{source.name} is damaged, or holds objects that only R can read. {error}") from None
    return read["value"], bool(read["workspace"].array()[0])


def _convert(node: "RObject") -> RValue:
    node = node.referenced_object or node
    kind = node.info.type.name
    data: NDArray[np.generic] | list[RValue]
    if kind in ("LGL", "INT", "REAL"):
        data = np.ma.filled(node.value.astype(float), np.nan) if np.ma.isMaskedArray(node.value) else node.value
    elif kind == "STR":
        data = np.array([text(char) for char in node.value], dtype=object)
    elif kind == "VEC":
        data = [_convert(element) for element in node.value]
    elif kind == "CLO":
        return RValue(None, _model_scope(node))
    else:
        return RValue(None)
    return RValue(data, _pairs(node.attributes))


def _model_scope(function: "RObject") -> dict[str, RValue]:
    """Return the attribute `scope` of a function of an rjags model, and nothing for any other function.

    An rjags model is a list of functions, whose environment holds its code, data and initial values.
    """
    environment = function.tag and (function.tag.referenced_object or function.tag)
    held = pairs(environment.value.frame) if environment and environment.info.type.name == "ENV" else {}
    if "model.code" not in held:
        return {}
    return {"scope": named_list({name: _convert(held[name]) for name in _IN_A_MODEL if name in held})}


def _pairs(node: "RObject | None") -> dict[str, RValue]:
    return {name: _convert(value) for name, value in pairs(node).items()}


def write_rds(value: RValue) -> bytes:
    from rdata.conversion import to_r
    from rdata.unparser import unparse_data

    def build(value: RValue, converter: "to_r.ConverterFromPythonToR") -> "RObject":
        node = converter.convert_to_r_object(value.data)
        attributes = converter.convert_to_r_attributes(dict(value.attributes)) if value.attributes else None
        is_object = "class" in value.attributes
        return to_r.build_r_object(node.info.type, value=node.value, is_object=is_object, attributes=attributes)

    converter = to_r.ConverterFromPythonToR(constructor_dict={RValue: build})
    return gzip.compress(unparse_data(converter.convert_to_r_data(value)), compresslevel=3, mtime=0)
