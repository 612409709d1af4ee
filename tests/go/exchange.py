"""Sends a request that is written as text, and gathers what the caller and the upstream got."""

import http.client
import json
import uuid
from dataclasses import dataclass

from google.protobuf import text_format

# These tell of the connection, or of the program that made it.
TRANSPORT = {"connection", "content-length", "date", "transfer-encoding"}


@dataclass
class Outcome:
    status: int
    media: str | None
    headers: dict
    body: object
    """A JSON value, a tuple of them for several lines, or else bytes."""
    complete: bool
    messages: list
    """Each is its method's name, and then the message in protobuf's text format."""
    metadata: dict
    has_deadline: bool


def joined(pairs):
    fields = {}
    for name, value in pairs:
        name = name.lower()
        fields[name] = f"{fields[name]}, {value}" if name in fields else value
    return fields


def parsed(body):
    try:
        values = tuple(json.loads(line) for line in body.splitlines())
    except ValueError:
        return body
    return values[0] if len(values) == 1 else values


def text(message):
    return text_format.MessageToString(message, as_one_line=True, as_utf8=True)


def exchange(gateway, request, calls):
    """`request` is "METHOD TARGET BODY", with " | Name: value" after it for each header."""
    line, *headers = request.split(" | ")
    method, target, *rest = line.split(" ", 2)
    body = "".join(rest).encode()
    # A cancelled call can reach the upstream late. Both gateways pass this mark on.
    mark = uuid.uuid4().hex
    headers += ["Host: shop.test", f"Content-Length: {len(body)}", f"Pragma: {mark}"]
    connection = http.client.HTTPConnection(gateway.address, timeout=30)
    connection.putrequest(method, target, skip_host=True, skip_accept_encoding=True)
    for header in headers:
        connection.putheader(*header.split(": ", 1))
    connection.endheaders(body)
    response = connection.getresponse()
    try:
        answer, complete = response.read(), True
    except http.client.IncompleteRead as cut:
        answer, complete = cut.partial, False
    connection.close()
    fields = joined(response.getheaders())
    own = [call for call in calls if ("grpcgateway-pragma", mark) in call.metadata]
    return Outcome(
        status=response.status,
        media=fields.pop("content-type", None),
        headers={name: value for name, value in fields.items() if name not in TRANSPORT},
        body=parsed(answer),
        complete=complete,
        messages=[f"{call.method} {text(it)}".strip() for call in own for it in call.messages],
        metadata=joined(pair for call in own for pair in call.metadata if mark not in pair),
        has_deadline=any(call.has_deadline for call in own),
    )
