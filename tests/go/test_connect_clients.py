"""connect-go and `buf curl` call the billing example, as a library and behind the command."""

import json
import subprocess
from base64 import b64decode
from functools import partial
from itertools import count

import pytest
from connect_tools import billing_set, buf, compile_protos, library, programs, proxied
from google.protobuf import descriptor_pb2, json_format, message_factory
from harness import ROOT

GO_WIRES = [
    f"go {codec} {compression} {version}".split()
    for codec in ("", "-json")
    for compression in ("", "-gzip")
    for version in ("", "-h2c")
]
BUF_WIRES = [["buf"], ["buf", "--http2-prior-knowledge"]]
ENVELOPE = "tonic_issues.v1.Envelope"
NUMBERS = (f"N-{number}" for number in count())


@pytest.fixture(scope="module")
def schema(billing, tmp_path_factory):
    return billing_set(billing, tmp_path_factory.mktemp("connect"))


@pytest.fixture(scope="module")
def issues(schema):
    """All that the Go client knows of our errors."""
    output = schema.with_name("issues.binpb")
    return compile_protos(output, ROOT / "proto", "tonic_issues/v1/issues.proto")


@pytest.fixture(scope="module", params=["library", "command"])
def url(request, command, billing, schema):
    behind = proxied(command, billing, schema, "--connect", "--compress")
    with library(billing) if request.param == "library" else behind as server:
        yield server.url


@pytest.fixture(scope="module")
def go_client(schema, issues):
    def call(url, flags, method, *messages, token=""):
        words = [programs() / "client", "-schema", schema, "-issues", issues, "-token", token]
        words += [*flags, url, f"billing.v1.Billing.{method}", *map(json.dumps, messages)]
        return json.loads(subprocess.check_output(words))

    return call


@pytest.fixture
def connect_go(go_client, url):
    return partial(go_client, url)


def documents(text):
    while text := text.lstrip():
        document, end = json.JSONDecoder().raw_decode(text)
        yield document
        text = text[end:]


@pytest.fixture(scope="module")
def buf_curl(url, schema, issues):
    files = descriptor_pb2.FileDescriptorSet.FromString(issues.read_bytes()).file
    envelope = message_factory.GetMessages(files)[ENVELOPE]

    def call(flags, method, *messages, token=""):
        words = [buf(), "curl", "--schema", schema, "--data", "".join(map(json.dumps, messages))]
        words += ["--header", f"Authorization: Bearer {token}"] if token else []
        words += [*flags, f"{url}/billing.v1.Billing/{method}"]
        done = subprocess.run(words, capture_output=True, text=True)
        outcome = {"messages": list(documents(done.stdout))}
        if done.returncode:
            error = json.loads(done.stderr)
            (detail,) = (it for it in error["details"] if it["type"] == ENVELOPE)
            sent = envelope.FromString(b64decode(detail["value"] + "=="))
            assert json_format.ParseDict(detail["debug"], envelope()) == sent
            outcome |= {"code": error["code"], "envelope": detail["debug"]}
        return outcome

    return call


@pytest.fixture(params=GO_WIRES + BUF_WIRES, ids=" ".join)
def call(request, connect_go, buf_curl):
    name, *flags = request.param
    client, deadline = (connect_go, "-timeout") if name == "go" else (buf_curl, "--timeout")
    return lambda *args, **named: client([*flags, deadline, "1m"], *args, **named)


def refusal(outcome):
    """The Connect code, the layer, and each issue's code and path."""
    assert outcome["messages"] == []
    envelope = outcome["envelope"]
    found = [
        (issue["code"], *(value for step in issue.get("path", []) for value in step.values()))
        for issue in envelope["issues"]
    ]
    return outcome["code"], envelope["layer"], found


def new_invoice(**fields):
    return {"invoice": {"number": next(NUMBERS), **fields}}


def test_a_unary_call(call):
    line = {"description": "Smörgås", "quantity": 3, "unitCents": "250"}
    sent = new_invoice(lines=[line], dueTime="2030-01-02T03:04:05Z")
    (invoice,) = call("PreviewInvoice", sent)["messages"]
    assert invoice == sent["invoice"] | {"totalCents": "750"}


def test_the_status_that_rest_would_give_is_not_connects(call):
    (copy,) = call("CopyInvoice", {"id": 2, "number": next(NUMBERS)})["messages"]
    assert call("DiscardInvoice", {"id": copy["id"]})["messages"] == [{}]


@pytest.mark.parametrize("wire", GO_WIRES, ids=" ".join)
def test_only_a_method_with_no_side_effects_is_called_with_get(connect_go, wire):
    found = connect_go(wire[1:], "GetInvoice", {"id": 1})
    assert (found["verb"], found["messages"][0]["number"]) == ("GET", "INV-001")
    refused = connect_go(wire[1:], "GetInvoice", {})
    assert refused["verb"] == "GET"
    assert refusal(refused) == ("invalid_argument", "LAYER_CONTRACT", [("number_too_small", "id")])
    assert connect_go(wire[1:], "PreviewInvoice", new_invoice())["verb"] == "POST"


def test_a_server_stream(call):
    listed = call("ListInvoices", {"pageSize": 2})
    assert [it["number"] for it in listed["messages"]] == ["INV-001", "INV-002"]
    assert "code" not in listed
    refused = call("ListInvoices", {"pageSize": 101})
    assert refusal(refused) == (
        "invalid_argument",
        "LAYER_CONTRACT",
        [("number_too_large", "pageSize")],
    )


def test_a_client_stream(call):
    assert call("ImportInvoices", new_invoice(), new_invoice())["messages"] == [{"created": 2}]
    refused = call("ImportInvoices", new_invoice(), {})
    assert refusal(refused) == (
        "invalid_argument",
        "LAYER_CONTRACT",
        [("field_missing", "invoice")],
    )
    assert refused["envelope"]["issues"][0]["meta"]["message_index"] == 1


def test_every_broken_rule_is_read(call):
    invoice = {"customerEmail": "me@", "lines": [{"description": "Tea"}]}
    assert refusal(call("CreateInvoice", {"invoice": invoice})) == (
        "invalid_argument",
        "LAYER_CONTRACT",
        [
            ("field_missing", "invoice", "number"),
            ("value_invalid", "invoice", "customerEmail"),
            ("number_too_small", "invoice", "lines", 0, "quantity"),
        ],
    )


def test_a_handlers_errors_are_read(call):
    taken = call("CreateInvoice", {"invoice": {"number": "INV-001"}})
    assert refusal(taken) == (
        "failed_precondition",
        "LAYER_DOMAIN",
        [("unique", "invoice", "number")],
    )
    short = call("PayInvoice", {"id": 2, "amountCents": 1})
    assert refusal(short)[1:] == ("LAYER_HTTP", [("insufficient_funds", "amountCents")])
    assert short["envelope"]["httpStatus"] == 402
    assert short["envelope"]["issues"][0]["meta"] == {"due_cents": 12000}


def test_a_header_reaches_the_handler(call):
    forbidden = call("DeleteInvoice", {"id": 1}, token="clerk")
    assert refusal(forbidden) == ("permission_denied", "LAYER_HTTP", [("forbidden",)])


@pytest.mark.parametrize("version", [[], ["-h2c"]], ids=["http1", "h2c"])
def test_an_upload_that_stalls_ends_at_its_deadline_and_stores_nothing(connect_go, version):
    sent = new_invoice()
    stalled = connect_go([*version, "-stall", "-timeout", "200ms"], "ImportInvoices", sent)
    assert (stalled["code"], stalled["messages"]) == ("deadline_exceeded", [])
    assert connect_go(version, "ImportInvoices", sent)["messages"] == [{"created": 1}]


@pytest.mark.parametrize("codec", [[], ["-json"]], ids=["binary", "json"])
@pytest.mark.parametrize("method", ["PreviewInvoice", "GetInvoice", "ListInvoices"])
def test_without_the_setting_a_client_is_told_of_it(
    go_client, command, billing, schema, method, codec
):
    with proxied(command, billing, schema) as server:
        refused = go_client(server.url, codec, method, {})
    assert refusal(refused) == ("unimplemented", "LAYER_HTTP", [("not_implemented",)])
    assert "--connect" in refused["envelope"]["issues"][0]["detail"]
