"""The two client packages and standard clients, against the billing example."""

import asyncio
import subprocess
from pathlib import Path

import grpc
import httpx
import pytest
import requests
from calls import CASES, Json, failure, rest_case
from google.protobuf import descriptor_pb2, json_format, message_factory
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from harness import Server, serving
from library import HERE
from tonic_issues import from_response, from_rpc_error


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
    (method, request), headers = encode(billing_set, case["rpc"]), case.get("headers", {})

    async def over_aio():
        async with grpc.aio.insecure_channel(billing.address) as channel:
            with pytest.raises(grpc.RpcError) as caught:
                await channel.unary_unary(method)(request, metadata=tuple(headers.items()))
        return caught.value

    call = case["http"]
    sent = {"url": billing.url + call["path"], "json": call.get("json"), "headers": headers}
    envelopes = [
        from_rpc_error(failure(billing, method, request, headers)),
        from_rpc_error(asyncio.run(over_aio())),
        from_response(httpx.request(call["method"], **sent, trust_env=False)),
        from_response(requests.request(call["method"], **sent, proxies={"http": ""})),
    ]
    assert {envelope.to_json() for envelope in envelopes} == {rest_case(billing, case).text}


@pytest.mark.parametrize("case", FAILURES, ids=lambda case: case["name"])
def test_node_rebuilds_the_rest_body(billing: Server, billing_set: Path, case: Json) -> None:
    method, request = encode(billing_set, case["rpc"])
    headers = [word for pair in case.get("headers", {}).items() for word in pair]
    call = ["node", str(HERE / "node/grpc_js.mjs"), billing.address, method, *headers]
    assert subprocess.check_output(call, input=request).decode() == rest_case(billing, case).text


def test_grpcio_loses_no_envelope_that_fills_the_budget(billing: Server, billing_set: Path) -> None:
    call = encode(billing_set, FAILURES[-2]["rpc"])
    assert all(from_rpc_error(failure(billing, *call)).omitted for _ in range(200))


def test_a_standard_client_sees_the_field_violations(billing: Server, billing_set: Path) -> None:
    lines = [{"description": "Audit", "quantity": 1, "unitCents": "-1"}]
    case = create("", {"lines": lines, "labels": {"a.b": "x" * 17}}, {})
    status = rpc_status.from_call(failure(billing, *encode(billing_set, case["rpc"])))
    request = error_details_pb2.BadRequest()
    assert any(detail.Unpack(request) for detail in status.details)
    assert [(each.field, each.description) for each in request.field_violations] == [
        ("invoice.number", "A value is required"),
        ("invoice.lines[0].unit_cents", "Must be from 0 to 100000000"),
        ('invoice.labels["a.b"]', "Must be at most 16 characters"),
    ]


def test_the_invoice_form_in_chromium(example: Path) -> None:
    with serving([example, "serve", "--listen", "ADDRESS"]) as server:
        subprocess.run(["node", HERE / "node/page.mjs", server.url], check=True)
