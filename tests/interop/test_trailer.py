"""Real clients call a server that sends `tonic-issues-bin`, and the packages read their errors.

Each call sends a request id. Only the server's envelope has that in its `meta`, so an envelope that
a package made up from the status would not pass.
"""

import asyncio
import json
import subprocess
from unittest.mock import ANY

import grpc
import httpx
import pytest
import requests
from google.protobuf import descriptor_pb2, json_format, message_factory
from library import ADD_BOOK, HERE, before, python_server
from tonic_issues import from_response, from_rpc_error

HEADERS = {"x-request-id": "r-7"}
METHODS = {"add": ADD_BOOK, "read": "/library.Library/ReadBook"}
CALLS = {
    "a broken rule": {"method": "add", "book": {"title": "Emma", "pageCount": -1}},
    "a masked error": {"method": "add", "book": {"title": "internal"}},
    "opaque details": {"method": "add", "book": {"title": "opaque"}},
    "a refused stream": {"method": "read", "book": {"title": "Emma", "pageCount": -1}},
    "a stream": {"method": "read", "book": {"title": "Emma", "pageCount": 2}},
    "a stream with opaque details": {"method": "read", "book": {"title": "opaque", "pageCount": 1}},
}
OPAQUE = ["opaque details", "a stream with opaque details"]


def end(messages, layer, code, detail, path=(), **meta):
    issue = {
        "code": code,
        "detail": detail,
        "path": list(path),
        "pointer": "".join(f"/{step}" for step in path),
        "meta": meta | {"request_id": "r-7"},
    }
    return {"messages": messages, "envelope": {"layer": layer, "issues": [issue]}}


TOO_SMALL = end(
    0,
    "contract",
    "number_too_small",
    "Too small",
    ["pageCount"],
    actual=-1,
    field="pageCount",
    min=0,
)
ENDS = {
    "a broken rule": TOO_SMALL,
    "a masked error": end(
        0, "http", "internal_server_error", "Internal Server Error", error_id=ANY
    ),
    "opaque details": end(0, "http", "conflict", "On loan"),
    "a refused stream": TOO_SMALL,
    "a stream": end(2, "http", "bad_request", "The end"),
    "a stream with opaque details": end(1, "http", "conflict", "On loan"),
}
# Over gRPC and gRPC-Web, connect-es fails to parse opaque details, and throws that error in place
# of the status, with no metadata.
UNPARSED = {
    "layer": "http",
    "issues": [
        {"code": "internal_server_error", "detail": ANY, "path": [], "pointer": "", "meta": {}}
    ],
}
CONNECT_ES_ENDS = ENDS | {name: ENDS[name] | {"envelope": UNPARSED} for name in OPAQUE}


@pytest.fixture(scope="module")
def start(command, library_set):
    """Starts the command, with the given flags, before the library."""
    usual = ["--descriptor-set", library_set, "--connect", "--request-id", "x-request-id"]
    with python_server(library_set) as upstream:
        yield lambda *flags: before(command, upstream.url, *usual, *flags)


@pytest.fixture(scope="module")
def server(start):
    with start("--envelope-in", "trailer") as server:
        yield server


@pytest.fixture(scope="module")
def encode(library_set):
    files = descriptor_pb2.FileDescriptorSet.FromString(library_set.read_bytes()).file
    book = message_factory.GetMessages(files)["library.Book"]
    return lambda fields: json_format.ParseDict(fields, book()).SerializeToString()


def over_grpcio(server, method, request):
    messages = []
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError) as caught:
        for message in channel.unary_stream(method)(request, metadata=tuple(HEADERS.items())):
            messages.append(message)
    return len(messages), caught.value


def over_aio(server, method, request):
    async def call():
        messages = []
        async with grpc.aio.insecure_channel(server.address) as channel:
            stream = channel.unary_stream(method)(request, metadata=tuple(HEADERS.items()))
            with pytest.raises(grpc.RpcError) as caught:
                async for message in stream:
                    messages.append(message)
        return len(messages), caught.value

    return asyncio.run(call())


def node(script, *words):
    jobs = [json.dumps(CALLS), json.dumps(HEADERS)]
    return json.loads(subprocess.check_output(["node", HERE / "node" / script, *words, *jobs]))


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("client", [over_grpcio, over_aio])
def test_python_reads_the_trailer(server, encode, client, name):
    call = CALLS[name]
    messages, error = client(server, METHODS[call["method"]], encode(call["book"]))
    envelope = json.loads(from_rpc_error(error).to_json())
    assert {"messages": messages, "envelope": envelope} == ENDS[name]

    details = dict(tuple(error.trailing_metadata())).get("grpc-status-details-bin", b"")
    assert b"tonic_issues" not in details


@pytest.mark.parametrize("name", OPAQUE)
def test_opaque_details_have_the_trailer_with_no_setting(start, encode, name):
    call = CALLS[name]
    with start() as server:
        _, error = over_grpcio(server, METHODS[call["method"]], encode(call["book"]))
    assert json.loads(from_rpc_error(error).to_json()) == ENDS[name]["envelope"]
    assert dict(error.trailing_metadata())["grpc-status-details-bin"] == b'{"shelf":7}'


def test_python_reads_the_header_of_a_unary_connect_call(server):
    sent = {
        "url": server.url + ADD_BOOK,
        "json": CALLS["a broken rule"]["book"],
        "headers": HEADERS,
    }
    for response in (
        httpx.post(**sent, trust_env=False),
        requests.post(**sent, proxies={"http": ""}),
    ):
        assert json.loads(from_response(response).to_json()) == TOO_SMALL["envelope"]


def test_the_clients_of_node_read_the_trailer(server, library_set):
    assert node("trailer_node.mjs", server.url, library_set) == {
        "grpc-js": ENDS,
        "connect-es over gRPC": CONNECT_ES_ENDS,
        "connect-es over gRPC-Web": CONNECT_ES_ENDS,
        "connect-es over Connect": ENDS,
    }


@pytest.mark.parametrize("credentials", ["false", "true"])
def test_a_page_of_another_origin_reads_the_trailer(start, billing, library_set, credentials):
    cors = ["--cors-origin", billing.url, f"--cors-credentials={credentials}"]
    with start("--envelope-in", "trailer", *cors) as server:
        ends = node("trailer_chromium.mjs", billing.url, server.url, library_set)
    assert ends == {
        "grpc-web": ENDS,
        "protobuf-ts": ENDS,
        "connect-es over gRPC-Web": CONNECT_ES_ENDS,
        "connect-es over Connect": ENDS,
    }
