"""Reads a stranger's ONNX file. It must be a plain graph of listed operators that holds all of its own numbers."""

from collections.abc import Iterator
from typing import Any

import onnx
from onnx import AttributeProto, TensorProto

from agents.saved.operators import OPERATORS
from olp_gym.support import OLPError
from olp_gym.support.limits import MAX_NETWORK_BYTES, MAX_NETWORK_FIELDS, MAX_NODES, check_limit, check_so_far

_TYPE_NAMES = "BOOL", "DOUBLE", "FLOAT", "FLOAT16", "INT8", "INT16", "INT32", "INT64", "UINT8"
TYPES = {getattr(TensorProto, name) for name in _TYPE_NAMES}
_OLDEST_OPSET = 13
_ATTRIBUTE_NAMES = "FLOAT", "FLOATS", "INT", "INTS", "STRING", "STRINGS", "TENSOR"
_ATTRIBUTES = {getattr(AttributeProto, name) for name in _ATTRIBUTE_NAMES}
_VARINT, _DELIMITED, _FIXED_BYTES = 0, 2, {1: 8, 5: 4}  # the wire types of protobuf


def read_model(content: bytes) -> onnx.ModelProto:
    """Raises OLPError, or what ONNX raises for a file that is not valid."""
    check_limit("bytes in the network", len(content), MAX_NETWORK_BYTES)
    for count, _ in enumerate(_fields(memoryview(content), onnx.ModelProto.DESCRIPTOR), 1):
        check_so_far("fields in the network's file", count, MAX_NETWORK_FIELDS)
    model = onnx.ModelProto.FromString(content)
    if not model.HasField("graph"):
        raise OLPError("the network is not valid ONNX: it has no graph")
    graph = model.graph
    check_limit("nodes in the network", len(graph.node), MAX_NODES)
    names = {f"{node.domain}.{node.op_type}".removeprefix(".") for node in graph.node}
    if unlisted := sorted(names - OPERATORS):
        shown = ", ".join(map(ascii, unlisted[:5]))
        raise OLPError(f"an agent cannot use the operator {shown}: docs/models.md lists those it can")
    attributes = [attribute for node in graph.node for attribute in node.attribute]
    is_plain = all(each.type in _ATTRIBUTES and not each.ref_attr_name for each in attributes)
    if model.functions or model.training_info or graph.sparse_initializer or not is_plain:
        raise OLPError("the network must be one plain graph, with no functions, subgraphs or sparse tensors")
    for tensor in (*graph.initializer, *(each.t for each in attributes if each.HasField("t"))):
        if tensor.external_data or tensor.data_location != TensorProto.DEFAULT:
            raise OLPError(f"the tensor {tensor.name!a:.60} is external data, and an agent reads no other file")
        if tensor.data_type not in TYPES:
            raise OLPError(f"the tensor {tensor.name!a:.60} must hold plain numbers")
    opset, newest = opset_of(model), onnx.defs.onnx_opset_version()
    if not _OLDEST_OPSET <= opset <= newest:
        raise OLPError(f"the network has opset {opset}, and must have {_OLDEST_OPSET} to {newest}")
    onnx.checker.check_model(model)
    return model


def opset_of(model: onnx.ModelProto) -> int:
    (version,) = {each.version for each in model.opset_import if not each.domain} or {0}
    return int(version)


def _fields(data: memoryview, message: Any) -> Iterator[None]:
    """Goes through the fields of a message without making them: parsed, two bytes can take a hundred times as many."""
    place = 0
    while place < len(data):
        key, place = _varint(data, place)
        number, kind = divmod(key, 8)
        value, place = _varint(data, place) if kind in (_VARINT, _DELIMITED) else (0, place + _FIXED_BYTES[kind])
        yield
        if kind == _DELIMITED:
            if (field := message.fields_by_number.get(number)) and field.message_type:
                yield from _fields(data[place : place + value], field.message_type)
            place += value


def _varint(data: memoryview, place: int) -> tuple[int, int]:
    """Its value, and the place after it. Each byte has seven bits of it, and the top one says that more follow."""
    value = 0
    for index, byte in enumerate(data[place : place + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, place + index + 1
    raise ValueError("a number in it does not end")
