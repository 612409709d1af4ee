"""Just enough of protobuf to read a status and its details.

With no generated code, nothing here can clash with the user's, or with its version of protobuf.
"""

import struct
from collections.abc import Callable
from typing import Any

Message = dict[str, Any]
# Each field's number, with its JSON name and its type. A name that ends in [] is a list's.
Fields = dict[int, tuple[str, "str | Callable[[], Fields]"]]

MAX_DEPTH = 100
WIRE_TYPES = {"double": 1, "string": 2, "bytes": 2}

STRUCT: Fields = {1: ("fields[]", lambda: {1: ("key", "string"), 2: ("value", lambda: VALUE)})}
VALUE: Fields = {
    2: ("number", "double"),
    3: ("string", "string"),
    4: ("bool", "bool"),
    5: ("struct", lambda: STRUCT),
    6: ("list", lambda: {1: ("values[]", lambda: VALUE)}),
}


class Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, length: int) -> bytes:
        self.at += length
        if self.at > len(self.data):
            raise ValueError("damaged protobuf")
        return self.data[self.at - length : self.at]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise ValueError("damaged protobuf")

    def value(self, wire: int, kind: "str | Callable[[], Fields] | None", depth: int) -> object:
        expected = 2 if callable(kind) else wire if kind is None else WIRE_TYPES.get(kind, 0)
        if wire != expected or wire not in (0, 1, 2, 5) or depth > MAX_DEPTH:
            raise ValueError("damaged protobuf")
        if wire == 0:
            number = self.varint()
            signed = number - (number >> 63 << 64)
            read = {"bool": number != 0, "int64": str(signed), "uint64": number}
            return read.get(str(kind), number % 2**32)
        data = self.take(self.varint() if wire == 2 else 8 if wire == 1 else 4)
        if callable(kind):
            return decode(kind(), data, depth + 1)
        if kind == "double":
            return struct.unpack("<d", data)[0]
        return data.decode() if kind == "string" else data


def decode(fields: Fields, data: bytes, depth: int = 0) -> Message:
    """The fields that are there. Raises ValueError if the bytes are not such a message."""
    reader, message = Reader(data), Message()
    while reader.at < len(data):
        number, wire = divmod(reader.varint(), 8)
        if number == 0:
            raise ValueError("damaged protobuf")
        name, kind = fields.get(number, ("", None))
        value = reader.value(wire, kind, depth)
        if name.endswith("[]"):
            message.setdefault(name[:-2], []).append(value)
        elif name:
            message[name] = value
    return message


def decode_or_empty(fields: Fields, data: bytes) -> Message:
    try:
        return decode(fields, data)
    except ValueError:
        return {}
