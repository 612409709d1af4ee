"""The envelope in a `google.rpc.Status` that a response holds."""

import base64
import json
from collections.abc import Iterator
from contextlib import suppress

from ._details import Detail
from ._envelope import Envelope
from ._protobuf import Message, decode
from ._protojson import from_json
from ._status import STATUS, from_parts

UNKNOWN = 2


def from_status(status: object) -> Envelope | None:
    """The envelope of a `google.rpc.Status` inside a response, such as an operation's error.

    It takes a protobuf message, its bytes, or ProtoJSON as text or parsed. It gives None for no
    status and for code 0, and never raises: what cannot be read is an `internal_server_error`.
    """
    try:
        sent = fields_of(status)
        head = from_json({1: STATUS[1], 2: STATUS[2]}, sent)
        if not head.get("code"):
            return None
        return from_parts(head["code"], head.get("message", ""), [*details(sent.get("details"))])
    except Exception:
        # Each library has its own errors for a message that cannot be encoded.
        return from_parts(UNKNOWN, "", [])


def fields_of(status: object) -> Message:
    if isinstance(status, str):
        status = json.loads(status)
    elif hasattr(status, "SerializeToString"):
        status = status.SerializeToString()
    if isinstance(status, bytes | bytearray | memoryview):
        return decode(STATUS, bytes(status))
    if not isinstance(status, dict | None):
        raise ValueError("not a status")
    return status or {}


def details(listed: object) -> Iterator[Detail]:
    for sent in listed if isinstance(listed, list) else []:
        with suppress(AttributeError, ValueError):
            url, value = sent.get("@type", sent.get("url")), sent.get("value", b"")
            # No detail that is read has a field named `value`, so one that has was left encoded.
            if isinstance(value, str):
                padding = "=" * (-len(value) % 4)
                value = base64.b64decode(value + padding, altchars="-_", validate=True)
            elif "@type" in sent:
                value = sent
            if isinstance(url, str):
                yield Detail(url, value)
