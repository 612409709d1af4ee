"""The billing example's batch, read by both packages over REST, Connect and gRPC."""

import json
import subprocess
import uuid

import grpc
import httpx
import pytest
from google.protobuf import descriptor_pb2, json_format, message_factory
from google.rpc import error_details_pb2
from harness import serving
from library import HERE, before
from tonic_issues import from_status

METHOD = "/billing.v1.Billing/BatchCreateInvoices"
LINES = [{"description": "Tea", "quantity": 1, "unit_cents": "5"}]
REFUSED = [
    {"customer_email": "me@"},
    {"number": "INV-001", "lines": LINES},
    {"number": "FREE", "lines": [{"description": "Tea", "quantity": 1}]},
]
ISSUES = [
    ("contract", "field_missing", "/invoices/1/number"),
    ("contract", "value_invalid", "/invoices/1/customerEmail"),
    ("domain", "unique", "/invoices/2/number"),
    ("domain", "gt", "/invoices/3/lines/0/unitCents"),
]
TAKEN = {"en": "Already taken", "de": "Bereits vergeben"}
NODE_CLIENTS = ["rest", "connect-json", "connect-binary", "grpc-es", "grpc-js"]


@pytest.fixture(scope="module")
def library(example):
    """A server of its own, since other tests count the invoices of the shared one."""
    with serving([example, "serve", "--listen", "ADDRESS"]) as server:
        yield server


@pytest.fixture(scope="module")
def proxy(command, billing_set, library):
    with before(command, library.url, "--descriptor-set", billing_set, "--connect") as server:
        yield server


@pytest.fixture(params=["library", "proxy"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def with_details(billing_set):
    """To read a status from JSON, connect-es needs the type of each of its details."""
    files = descriptor_pb2.FileDescriptorSet.FromString(billing_set.read_bytes())
    error_details_pb2.DESCRIPTOR.CopyToProto(files.file.add())
    path = billing_set.with_name("with_details.binpb")
    path.write_bytes(files.SerializeToString())
    return path


@pytest.fixture(scope="module")
def messages(billing_set):
    files = descriptor_pb2.FileDescriptorSet.FromString(billing_set.read_bytes()).file
    found = message_factory.GetMessages(files)
    return [found[f"billing.v1.BatchCreateInvoices{end}"] for end in ("Request", "Response")]


def new_batch():
    """Two invoices that can be made, around three that cannot."""
    first, last = ({"number": uuid.uuid4().hex[:20], "lines": LINES} for _ in range(2))
    return {"invoices": [first, *REFUSED, last]}


def post(server, path, headers, **body):
    answer = httpx.post(server.url + path, headers=headers, trust_env=False, **body)
    return answer.raise_for_status()


def in_python(server, messages, client, batch, language):
    """For each item, its invoice's number or its envelope."""
    request, response = messages
    wire = json_format.ParseDict(batch, request()).SerializeToString()
    headers = {"accept-language": language}
    if client == "grpc":
        with grpc.insecure_channel(server.address) as channel:
            answer = channel.unary_unary(METHOD)(wire, timeout=30, metadata=tuple(headers.items()))
    elif client == "connect-binary":
        headers["content-type"] = "application/proto"
        answer = post(server, METHOD, headers, content=wire).content
    else:
        path = "/api/v1/invoices:batchCreate" if client == "rest" else METHOD
        outcomes = post(server, path, headers, json=batch).json()["outcomes"]
        return [read(it.get("error"), it.get("invoice", {}).get("number")) for it in outcomes]
    return [read(it.error, it.invoice.number) for it in response.FromString(answer).outcomes]


def read(status, number):
    envelope = from_status(status)
    return envelope.to_json() if envelope else number


def check(outcomes, batch, over_rest, language):
    first, *refusals, last = outcomes
    assert [first, last] == [batch["invoices"][at]["number"] for at in (0, -1)]
    envelopes = [json.loads(it) for it in refusals]
    issues = [
        (it["layer"], one["code"], one["pointer"]) for it in envelopes for one in it["issues"]
    ]
    assert issues == ISSUES
    assert envelopes[1]["issues"][0]["detail"] == TAKEN[language]
    assert envelopes[2]["issues"][0]["meta"] == {"gt": 0}
    assert refusals == over_rest[language]


@pytest.fixture(scope="module")
def over_rest(library, messages):
    return {it: in_python(library, messages, "rest", new_batch(), it)[1:-1] for it in TAKEN}


@pytest.mark.parametrize("language", TAKEN)
@pytest.mark.parametrize("client", ["rest", "connect-json", "connect-binary", "grpc"])
def test_python_reads_each_item(server, messages, over_rest, client, language):
    batch = new_batch()
    check(in_python(server, messages, client, batch, language), batch, over_rest, language)


@pytest.mark.parametrize("client", NODE_CLIENTS)
def test_node_reads_each_item(server, with_details, over_rest, client):
    batch = new_batch()
    script = ["node", HERE / "node/batch.mjs", server.address, with_details, client, "de"]
    outcomes = json.loads(subprocess.check_output(script, input=json.dumps(batch), text=True))
    check(outcomes, batch, over_rest, "de")
