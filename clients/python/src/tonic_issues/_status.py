"""The envelope in a gRPC status."""

import json
import math
from contextlib import suppress
from typing import Any

from ._details import Detail
from ._envelope import LAYERS, Envelope, Issue, write
from ._foreign import foreign
from ._protobuf import STRUCT, Fields, Message, decode, decode_or_empty
from ._unanswered import unanswered

ENVELOPE_TYPE = "tonic_issues.v1.Envelope"
# Holds the encoded envelope where a server keeps it out of the details.
TRAILER = "tonic-issues-bin"
# What is nested deeper in meta becomes its JSON text.
MAX_META_DEPTH = 16

STATUS: Fields = {
    1: ("code", "uint32"),
    2: ("message", "string"),
    3: ("details[]", lambda: {1: ("url", "string"), 2: ("value", "bytes")}),
}
ISSUE: Fields = {
    1: ("code", "string"),
    2: ("detail", "string"),
    3: ("path[]", lambda: {1: ("key", "string"), 2: ("index", "uint32")}),
    4: ("meta", lambda: STRUCT),
}
ENVELOPE: Fields = {
    1: ("layer", "enum"),
    2: ("issues[]", lambda: ISSUE),
    4: ("omitted", "uint32"),
}


def from_rpc_error(error: BaseException) -> Envelope:
    """The envelope of an error from grpcio or grpc.aio, whoever the server is.

    It never raises. What is no status gives `client_closed_request`, with `meta["cause"]`.
    """
    call: Any = error
    try:
        code, message = call.code().value[0], call.details() or ""
        # Of a key's several values the first counts, as it does in tonic.
        trailers = {key: value for key, value in reversed([*(call.trailing_metadata() or ())])}
    except (AttributeError, TypeError):
        return unanswered(error)
    details = details_of(code, trailers.get("grpc-status-details-bin", b""))
    return from_parts(code, message, details, from_trailer(trailers.get(TRAILER, b"")))


def from_trailer(data: bytes) -> Envelope | None:
    """A damaged trailer counts as none."""
    try:
        return read(decode(ENVELOPE, data))
    except (KeyError, TypeError, ValueError):
        return None


def from_parts(
    code: int, message: str, details: list[Detail], trailer: Envelope | None = None
) -> Envelope:
    """The envelope in the details, or else the trailer's, or else one made from the status."""
    if ours := next((detail for detail in details if detail.type == ENVELOPE_TYPE), None):
        with suppress(ValueError, KeyError):
            return read(ours.unpack(ENVELOPE))
    return trailer or foreign(code, message, details)


def details_of(code: int, data: bytes) -> list[Detail]:
    """None unless the bytes are a `google.rpc.Status`."""
    status = decode_or_empty(STATUS, data)
    details = [Detail(it.get("url", ""), it.get("value", b"")) for it in status.get("details", [])]
    has_code = status.get("code", 0) == code
    return details if all("/" in it.url or (has_code and "." in it.url) for it in details) else []


def read(sent: Message) -> Envelope:
    named = {f"LAYER_{name.upper()}": name for name in LAYERS}
    layer = named.get(sent["layer"]) or dict(enumerate(LAYERS, 1))[sent["layer"]]

    def issue(it: Message) -> Issue:
        path = tuple(step.get("index", step.get("key", "")) for step in it.get("path", []))
        return Issue(
            layer, it.get("code", ""), it.get("detail", ""), path, members(it.get("meta", {}), 0)
        )

    return Envelope(tuple(map(issue, sent["issues"])), sent.get("omitted", 0))


def members(struct: Message, depth: int) -> Message:
    return {it.get("key", ""): plain(it.get("value", {}), depth) for it in struct.get("fields", [])}


def plain(value: Message, depth: int) -> object:
    nested: object
    if (number := value.get("number")) is not None:
        if not math.isfinite(number):
            return json.dumps(number)
        return int(number) if number.is_integer() and abs(number) <= 2**53 else number
    if "struct" in value:
        nested = members(value["struct"], depth + 1)
    elif "list" in value:
        nested = [plain(item, depth + 1) for item in value["list"].get("values", [])]
    else:
        return value.get("string", value.get("bool"))
    return write(nested) if depth == MAX_META_DEPTH else nested
