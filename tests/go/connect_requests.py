"""Raw Connect requests to the billing API, sound and malformed, and how to read the answers."""

import gzip
import json
import zlib
from base64 import b64encode, urlsafe_b64encode
from dataclasses import dataclass, field
from http.client import HTTPConnection
from urllib.parse import quote

JSON, PROTO = "application/json", "application/proto"
JSON_STREAM, PROTO_STREAM = "application/connect+json", "application/connect+proto"
COMPRESSED, END = 1, 2
ID, BINARY_ID = b'{"id":1}', b"\x08\x01"
TOO_LARGE = b'{"id":1}' + b" " * (4 << 20)


@dataclass
class Raw:
    verb: str
    target: str
    body: bytes | None = None
    headers: dict = field(default_factory=dict)

    def answer(self, server):
        """The HTTP status, and the Connect code or "ok", if the body gives one."""
        connection = HTTPConnection(server.address, timeout=60)
        headers = {
            name.replace("_", "-"): it for name, it in self.headers.items() if it is not None
        }
        connection.request(self.verb, f"/billing.v1.{self.target}", self.body, headers)
        response = connection.getresponse()
        kind, body = response.getheader("content-type", ""), response.read()
        connection.close()
        if kind.startswith("application/connect+"):
            return response.status, end_of(body).get("error", {"code": "ok"})["code"]
        if response.status == 200:
            return 200, "ok"
        return response.status, json.loads(body).get("code") if body and kind == JSON else None


def end_of(stream):
    while not stream[0] & END:
        stream = stream[5 + int.from_bytes(stream[1:5]) :]
    assert int.from_bytes(stream[1:5]) == len(stream) - 5
    return json.loads(gzip.decompress(stream[5:]) if stream[0] & COMPRESSED else stream[5:])


def frame(message, flags=0):
    return bytes([flags]) + len(message).to_bytes(4) + message


def post(body=ID, kind=JSON, to="Billing/GetInvoice", verb="POST", **headers):
    return Raw(verb, to, body, {"content_type": kind, "connect_protocol_version": "1"} | headers)


def get(query, to="Billing/GetInvoice"):
    return Raw("GET", f"{to}?{query}")


def listing(body, kind=JSON_STREAM, **rest):
    return post(body, kind, "Billing/ListInvoices", **rest)


def upload(body, **rest):
    return post(body, JSON_STREAM, "Billing/ImportInvoices", **rest)


def in_url(message):
    return urlsafe_b64encode(message).decode().rstrip("=")


AS_JSON = f"connect=v1&encoding=json&message={quote(ID)}"
AS_BASE64 = "connect=v1&encoding=proto&base64=1&message="
EMPTY = frame(b"{}")

REQUESTS = {
    "JSON": post(),
    "binary": post(BINARY_ID, PROTO),
    "no version": post(connect_protocol_version=None),
    "version 2": post(connect_protocol_version="2"),
    "a charset": post(kind="application/json; charset=utf-8"),
    "another charset": post(kind="application/json; charset=latin1"),
    "a type in capitals": post(kind="Application/JSON"),
    "no type": post(kind=None),
    "an unknown type": post(kind="application/xml"),
    "a stream's type for a unary method": post(frame(ID), JSON_STREAM),
    "PUT": post(verb="PUT"),
    "DELETE": post(verb="DELETE"),
    "an unknown method": post(to="Billing/Nothing"),
    "an unknown service": post(to="Nothing/GetInvoice"),
    "a slash after the method": post(to="Billing/GetInvoice/"),
    "a query on a POST": post(to="Billing/GetInvoice?x=1"),
    "no JSON": post(b""),
    "half of the JSON": post(b'{"id":'),
    "text after the JSON": post(ID + b"x"),
    "a JSON array": post(b"[]"),
    "JSON null": post(b"null"),
    "a wrong JSON type": post(b'{"id":true}'),
    "a key twice": post(b'{"id":1,"id":1}'),
    "an unknown key": post(b'{"id":1,"other":{"a":[1]}}'),
    "JSON that is not UTF-8": post(b'{"id":1,"\xff":1}'),
    "half of a binary message": post(b"\x08", PROTO),
    "an unknown binary field": post(BINARY_ID + b"\x78\x01", PROTO),
    "a wrong wire type": post(BINARY_ID + b"\x0a\x00", PROTO),
    "a message that is too large": post(TOO_LARGE),
    "gzip": post(gzip.compress(ID), content_encoding="gzip"),
    "deflate": post(zlib.compress(ID), content_encoding="deflate"),
    "identity": post(content_encoding="identity"),
    "an unknown compression": post(content_encoding="lzma"),
    "gzip that is none": post(content_encoding="gzip"),
    "half of the gzip": post(gzip.compress(ID)[:-6], content_encoding="gzip"),
    "gzip that is not declared": post(gzip.compress(ID)),
    "gzip that inflates too far": post(gzip.compress(TOO_LARGE), content_encoding="gzip"),
    "an unknown accepted compression": post(accept_encoding="lzma"),
    "a timeout": post(connect_timeout_ms="60000"),
    "the longest timeout": post(connect_timeout_ms="9" * 10),
    "a timeout of 11 digits": post(connect_timeout_ms="1" * 11),
    "a timeout with a unit": post(connect_timeout_ms="5s"),
    "a timeout of 0": post(connect_timeout_ms="0"),
    "a negative timeout": post(connect_timeout_ms="-1"),
    "an empty timeout": post(connect_timeout_ms=""),
    "GET in JSON": get(AS_JSON),
    "GET in base64": get(AS_BASE64 + in_url(BINARY_ID)),
    "GET in padded base64": get(AS_BASE64 + quote(b64encode(BINARY_ID))),
    "GET in bare binary": get(f"connect=v1&encoding=proto&message={quote(BINARY_ID)}"),
    "GET in gzip": get(f"compression=gzip&{AS_BASE64}{in_url(gzip.compress(BINARY_ID))}"),
    "GET with + for a space": get(f"{AS_JSON}+"),
    "GET with another parameter": get(f"{AS_JSON}&x=1"),
    "GET with no version": get(AS_JSON.removeprefix("connect=v1&")),
    "GET with version 2": get(AS_JSON.replace("v1", "v2")),
    "GET with no encoding": get(AS_JSON.replace("encoding=json&", "")),
    "GET with an unknown encoding": get(AS_JSON.replace("json", "xml")),
    "GET with no message": get("connect=v1&encoding=json"),
    "GET with bad base64": get(f"{AS_BASE64}!!"),
    "GET with an unknown compression": get(f"{AS_JSON}&compression=lzma"),
    "GET with a body": Raw("GET", f"Billing/GetInvoice?{AS_JSON}", ID),
    "GET with side effects": get(AS_JSON, "Billing/DiscardInvoice"),
    "GET of a stream": get(AS_JSON, "Billing/ListInvoices"),
    "HEAD": Raw("HEAD", f"Billing/GetInvoice?{AS_JSON}"),
    "a stream in JSON": listing(EMPTY),
    "a stream in binary": listing(frame(b""), PROTO_STREAM),
    "a unary type for a stream": listing(b"{}", JSON),
    "an unknown type of stream": listing(EMPTY, "application/connect+xml"),
    "a stream of an unknown method": post(EMPTY, JSON_STREAM, "Billing/Nothing"),
    "an unknown enum name": listing(frame(b'{"states":["STATE_LOST"]}')),
    "no frame": listing(b""),
    "two frames for one": listing(EMPTY * 2),
    "half of a prefix": listing(EMPTY[:3]),
    "half of a frame": listing(EMPTY[:-1]),
    "an empty JSON frame": listing(frame(b"")),
    "bad JSON in a frame": listing(frame(b"{")),
    "a frame that is too large": listing(frame(TOO_LARGE)),
    "unknown flags": listing(frame(b"{}", 0x40)),
    "an end from the caller": listing(frame(b"{}", END)),
    "a frame in gzip": listing(
        frame(gzip.compress(b"{}"), COMPRESSED), connect_content_encoding="gzip"
    ),
    "a plain frame under gzip": listing(EMPTY, connect_content_encoding="gzip"),
    "a frame of gzip that is none": listing(
        frame(b"{}", COMPRESSED), connect_content_encoding="gzip"
    ),
    "a frame of gzip that is not declared": listing(frame(gzip.compress(b"{}"), COMPRESSED)),
    "a stream in an unknown compression": listing(EMPTY, connect_content_encoding="lzma"),
    "a stream with a bad timeout": listing(EMPTY, connect_timeout_ms="soon"),
    "an empty upload": upload(b""),
    "an upload with half of a frame": upload(EMPTY[:-1]),
    "an upload with bad JSON": upload(frame(b"{")),
    "an upload with unknown flags": upload(frame(b"{}", 0x40)),
}
