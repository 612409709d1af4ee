"""The clients of examples/clients, against the billing example."""

import json
import subprocess
from pathlib import Path

import pytest
from calls import CASES, Json, failure, rest_case
from envelope import envelope
from google.protobuf import descriptor_pb2, json_format, message_factory
from harness import ROOT, Server
from violations import violations


def create(name: str, invoice: Json, headers: Json) -> Json:
    request = {"invoice": invoice}
    return {
        "name": name,
        "headers": headers,
        "http": {"method": "POST", "path": "/api/v1/invoices", "json": request},
        "rpc": {"method": "CreateInvoice", "request": request},
    }


FAILURES = [case for case in CASES if "rpc" in case] + [
    create("over the budget", {"number": "INV-9", "lines": [{"description": "x"}] * 300}, {}),
    create("not ASCII", {"customerEmail": '"å😀\n', "state": 9}, {"accept-language": "sv"}),
]


def encode(billing_set: Path, rpc: Json) -> tuple[str, bytes]:
    files = descriptor_pb2.FileDescriptorSet.FromString(billing_set.read_bytes()).file
    messages = message_factory.GetMessages(files)
    request = json_format.ParseDict(
        rpc["request"], messages[f"billing.v1.{rpc['method']}Request"]()
    )
    return f"/billing.v1.Billing/{rpc['method']}", request.SerializeToString()


@pytest.mark.parametrize("case", FAILURES, ids=lambda case: case["name"])
def test_python_rebuilds_the_rest_body(billing: Server, billing_set: Path, case: Json) -> None:
    error = failure(billing, *encode(billing_set, case["rpc"]), case.get("headers", {}))
    rebuilt = json.dumps(envelope(error), separators=(",", ":"), ensure_ascii=False)
    assert rebuilt == rest_case(billing, case).text


@pytest.mark.parametrize("case", FAILURES, ids=lambda case: case["name"])
def test_node_rebuilds_the_rest_body(billing: Server, billing_set: Path, case: Json) -> None:
    method, request = encode(billing_set, case["rpc"])
    headers = [word for pair in case.get("headers", {}).items() for word in pair]
    call = ["node", str(ROOT / "examples/clients/call.mjs"), billing.address, method, *headers]
    assert subprocess.check_output(call, input=request).decode() == rest_case(billing, case).text


def test_grpcio_loses_no_envelope_that_fills_the_budget(billing: Server, billing_set: Path) -> None:
    call = encode(billing_set, FAILURES[-2]["rpc"])
    assert all(envelope(failure(billing, *call)) for _ in range(200))


def test_a_standard_client_sees_the_field_violations(billing: Server, billing_set: Path) -> None:
    lines = [{"description": "Audit", "quantity": 1, "unitCents": "-1"}]
    case = create("", {"lines": lines, "labels": {"a.b": "x" * 17}}, {})
    assert violations(failure(billing, *encode(billing_set, case["rpc"]))) == [
        ("invoice.number", "Required"),
        ("invoice.lines[0].unit_cents", "Too small"),
        ('invoice.labels["a.b"]', "Too long"),
    ]


@pytest.mark.parametrize("name", ["envelope.py", "envelope.mjs", "violations.py"])
def test_the_docs_show_these_clients(name: str) -> None:
    assert (ROOT / "examples/clients" / name).read_text() in (ROOT / "docs/clients.md").read_text()
