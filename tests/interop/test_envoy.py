"""The same requests to Envoy and to the command line that docs/migrating.md gives for it."""

import http.client
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.protobuf import any_pb2, descriptor_pb2, message_factory
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status
from harness import ROOT, Server, envoy
from library import before

ALL = {
    "anInt32": -5, "anInt64": "9007199254740993", "aUint64": 7, "aFloat": 1.5, "aDouble": "NaN",
    "aBool": True, "aString": "å\"\n😀", "someBytes": "/+8=",
}  # fmt: skip
SAME = [
    "GET /v1/items/a",
    "GET /v1/items/a%20b%2Fc%C3%A5",
    "GET /v1/items/a:b",
    "GET /v1/shelves/top/items/a?pageSize=5&tags=x&tags=y%26z",
    "GET /v1/items/a?page_size=5&doc.author.full_name=Bo&doc.id=9007199254740993",
    "GET /v1/items/a?doc.dueTime=2020-01-02T03:04:05.5Z&updateMask=doc.due_time,name",
    "GET /v1/files/a/b%2Fc%20d",
    "GET /v1/all?aBool=True",
    "GET /v1/all?aBool=0&anInt32=-3&aDouble=1e3&aString=",
    "GET /v1/watch?name=a",
    "GET /v1/watch?name=none",
    "POST /v1/items ",
    'POST /v1/items {"name":"a","page_size":"5","doc":null,"tags":[]}',
    'POST /v1/items {"name":"a","colour":"red"}',
    'POST /v1/items {"updateMask":"page_size,doc.dueTime"}',
    'POST /v1/items {"pageSize":101}',
    'POST /v1/items {"doc":{"userRoles":{"a":{"fullName":"Bo"}},"coAuthors":[{"birthYear":1950}]}}',
    'POST /v1/items/7:cancel {"pageSize":1}',
    'PATCH /v1/docs/7?updateMask=title {"title":"New"}',
    f"POST /v1/all {json.dumps(ALL)}",
    'POST /v1/chat [{"name":"a"},{"name":"b"}]',
    'POST /v1/collect [{"name":"a"}]',
    *(f"GET /v1/items/fail?pageSize={code}" for code in range(1, 17)),
    "GET /v1/items/detailed",
]
# Both refuse these, each in its own words.
REFUSED = ["POST /v1/items {", 'POST /v1/items {"pageSize":"x"}', "GET /v1/items/a?pageSize=x"]


@pytest.fixture(scope="module")
def peers(command, tmp_path_factory):
    path = tmp_path_factory.mktemp("envoy") / "routes.binpb"
    includes = [
        ROOT / "tests/protos",
        ROOT / "proto",
        error_details_pb2.__file__.split("/google/")[0],
    ]
    flags = [*(f"-I{folder}" for folder in includes), "--include_imports", f"-o{path}"]
    protos = ["routes.proto", "google/rpc/error_details.proto", "google/rpc/status.proto"]
    subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *flags, *protos])
    files = descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes())
    # Envoy takes no response_body but an HttpBody.
    methods = next(file for file in files.file if file.package == "routes").service[0].method
    for method in [method for method in methods if method.name in ("SetTags", "GetDoc")]:
        methods.remove(method)
    path.write_bytes(files.SerializeToString())
    messages, seen = message_factory.GetMessages(files.file), []

    def answer(requests, context):
        for request in requests:
            seen.append(request.SerializeToString(deterministic=True))
            name = getattr(request, "name", "")
            if name == "fail":
                code = next(it for it in grpc.StatusCode if it.value[0] == request.page_size)
                context.abort(code, "It failed: å")
            if name == "detailed":
                detail = any_pb2.Any()
                detail.Pack(error_details_pb2.ErrorInfo(reason="SOLD_OUT", domain="shop"))
                status = status_pb2.Status(code=9, message="Sold out", details=[detail])
                context.abort_with_status(rpc_status.to_status(status))
            if name != "none":
                yield request

    handlers = {
        method.name: grpc.stream_stream_rpc_method_handler(
            answer, messages[method.input_type[1:]].FromString, lambda it: it.SerializeToString()
        )
        for method in methods
    }
    handler = grpc.method_handlers_generic_handler("routes.Routes", handlers)
    server = grpc.server(ThreadPoolExecutor(2), [handler])
    upstream = Server(None, server.add_insecure_port("127.0.0.1:0"))
    server.start()

    page = (ROOT / "docs/migrating.md").read_text()
    line = re.search(r"## From Envoy.*?```sh\n(.*?)```", page, re.DOTALL)[1]
    flags = line.replace("\\\n", " ").split()[6:]
    options = {"convert_grpc_status": True}
    with (
        envoy.transcoder(path, ["routes.Routes"], [upstream], options=options) as theirs,
        before(command, upstream.url, "--descriptor-set", path, *flags) as ours,
    ):
        yield lambda request: [exchange(peer, request, seen) for peer in (theirs, ours)]
    server.stop(None)


def exchange(peer, request, seen):
    method, path, *body = request.split(" ", 2)
    seen.clear()
    connection = http.client.HTTPConnection(peer.address, timeout=30)
    connection.request(method, path, "".join(body).encode(), {"content-type": "application/json"})
    response = connection.getresponse()
    return response.status, response.getheader("content-type"), response.read(), seen[:]


@pytest.mark.parametrize("request_line", SAME)
def test_the_upstream_and_the_caller_get_the_same(peers, request_line):
    def compared(outcome):
        status, media, body, messages = outcome
        document = json.loads(body)
        if status >= 400:
            # Ours has more details after the handler's own.
            own = [it for it in document.pop("details", []) if it.get("domain") == "shop"]
            document["details"] = own
        return messages, status, media, document

    theirs, ours = map(compared, peers(request_line))
    assert ours == theirs


@pytest.mark.parametrize("request_line", REFUSED)
def test_both_refuse_what_is_malformed(peers, request_line):
    assert [outcome[0] for outcome in peers(request_line)] == [400, 400]


def test_raw_bytes_pass_alike(peers):
    theirs, ours = peers("POST /v1/uploads/a not JSON")
    assert ours == theirs
