"""Calls by Python's own clients, and the billing example's cases."""

import http.client
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import grpc
from harness import ROOT, Server

Json = dict[str, Any]
CASES: list[Json] = json.loads((ROOT / "examples/billing/cases.json").read_text())


@dataclass
class Answer:
    status: int
    text: str

    @property
    def json(self) -> Json:
        return cast(Json, json.loads(self.text))


def rest(server: Server, call: str, body: str = "", headers: Mapping[str, str] = {}) -> Answer:
    connection = http.client.HTTPConnection(server.address, timeout=30)
    method, path = call.split()
    connection.request(method, path, body.encode(), headers)
    response = connection.getresponse()
    return Answer(response.status, response.read().decode())


def rest_case(server: Server, case: Json) -> Answer:
    call = case["http"]
    body = json.dumps(call["json"]) if "json" in call else call.get("raw", "")
    return rest(server, f"{call['method']} {call['path']}", body, case.get("headers", {}))


def failure(
    server: Server, method: str, request: bytes, headers: Mapping[str, str] = {}
) -> grpc.Call:
    with grpc.insecure_channel(server.address) as channel:
        try:
            list(
                channel.unary_stream(method, bytes, bytes)(
                    request, timeout=30, metadata=tuple(headers.items())
                )
            )
        except grpc.RpcError as error:
            return cast(grpc.Call, error)
    raise AssertionError(f"{method} succeeded")
