"""The envelope in a REST answer."""

import base64
import json
from typing import Any, Protocol

from ._codes import for_status
from ._envelope import LAYERS, Envelope, Issue, Layer
from ._protobuf import Message
from ._status import ENVELOPE_TYPE, TRAILER, from_trailer


class Response(Protocol):
    @property
    def status_code(self) -> int: ...

    @property
    def content(self) -> bytes | None: ...


def from_response(response: Response) -> Envelope:
    """The envelope of a failed call by httpx or requests. It never raises.

    An answer with none, such as a proxy's HTML page, gets the http code of its status. Read a
    streamed httpx response first.
    """
    try:
        return from_document(json.loads(response.content or b""))
    except Exception:
        # Each client has its own errors for a body that cannot be read.
        return in_headers(response) or Envelope((Issue("http", *for_status(response.status_code)),))


def in_headers(response: object) -> Envelope | None:
    """Envoy's transcoder and a unary Connect call give the trailer as a header of the response."""
    headers = getattr(response, "headers", {})
    try:
        # HTTP joins the values of a repeated header with commas.
        value = headers[TRAILER].partition(",")[0]
        padding = "=" * (-len(value) % 4)
        return from_trailer(base64.b64decode(value + padding, validate=True))
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def from_document(document: Message) -> Envelope:
    """Finds the envelope in any error format that has it."""
    body = document.get("error", document)
    if "issues" not in body:
        body = next(it for it in body["details"] if it["@type"].endswith(f"/{ENVELOPE_TYPE}"))
    layer = next(name for name in LAYERS if body["layer"] in (name, f"LAYER_{name.upper()}"))
    return Envelope(tuple(read(layer, it) for it in body["issues"]), int(body.get("omitted", 0)))


def read(layer: Layer, sent: Message) -> Issue:
    steps = sent.get("path", [])
    path: tuple[Any, ...] = tuple(
        it.get("index", it.get("key")) if isinstance(it, dict) else it for it in steps
    )
    code, detail, meta = sent["code"], sent["detail"], sent.get("meta", {})
    types = [type(code), type(detail), type(steps), type(meta)]
    if types != [str, str, list, dict] or any(type(step) not in (str, int) for step in path):
        raise ValueError("not an issue")
    return Issue(layer, code, detail, path, meta)
