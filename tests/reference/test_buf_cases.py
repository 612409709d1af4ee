"""Buf's conformance cases, through the executor, over gRPC and as JSON.

Each line of the file that PROTOVALIDATE_CASES names has a case's `name`, its message's `type`, the
message in base64 as `wire`, and the harness's `TestResult` as `want`.
"""

import base64
import http.client
import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc
import pytest
from google.protobuf import descriptor_pb2, json_format
from harness import AS_FOR_TESTS, build, serving
from schemas import OFFICIAL, Schema, assert_none, harness_type, protoc
from tonic_issues import from_rpc_error

FILE = os.environ.get("PROTOVALIDATE_CASES")
pytestmark = pytest.mark.skipif(not FILE, reason="PROTOVALIDATE_CASES is not set")


@pytest.fixture(scope="module")
def cases():
    lines = [json.loads(line) for line in Path(FILE).read_text().splitlines()]
    return [case | {"wire": base64.b64decode(case["wire"])} for case in lines]


@pytest.fixture(scope="module")
def schema():
    files = (OFFICIAL / "buf/validate/conformance/cases").rglob("*.proto")
    return Schema(protoc([OFFICIAL], *sorted(file.relative_to(OFFICIAL) for file in files)))


@pytest.mark.parametrize("flags", [[], ["--no-gates"]], ids=["gates", "no gates"])
def test_the_executor_gives_each_result_with_its_paths_ids_and_texts(cases, schema, flags):
    def place(violation):
        path = json_format.MessageToDict
        return str(
            (path(violation.field), path(violation.rule), violation.rule_id, violation.for_key)
        )

    def agrees(want, got):
        wanted, found = (sorted(it.validation_error.violations, key=place) for it in (want, got))
        return (
            want.WhichOneof("result") == got.WhichOneof("result")
            and list(map(place, wanted)) == list(map(place, found))
            and all(a.message in ("", b.message) for a, b in zip(wanted, found, strict=True))
        )

    results = schema.execute([(case["type"], case["wire"]) for case in cases], *flags)
    assert_none(
        [
            f"{case['name']}: {case['want']} and {json_format.MessageToDict(got)}"
            for case, got in zip(cases, results, strict=True)
            if not agrees(json_format.ParseDict(case["want"], harness_type("TestResult")()), got)
        ]
    )


def test_as_an_item_of_a_list_each_has_its_result_with_a_gate_or_without(cases, schema):
    listed, lists = schema.in_lists([(case["type"], case["wire"]) for case in cases])
    results = zip(cases, listed.execute(lists), listed.execute(lists, "--no-gates"), strict=True)
    assert_none(
        [
            f"{case['name']}: {gated} and {full}"
            for case, gated, full in results
            if gated != full or json_format.MessageToDict(gated).keys() != case["want"].keys()
        ]
    )


def service_for(schema, types, path):
    """Writes the schema with a method for each type, and gives the methods' paths."""
    files = descriptor_pb2.FileDescriptorSet(file=schema.files.file)
    names = [file.name for file in files.file]
    file = files.file.add(name="service.proto", package="t", syntax="proto3", dependency=names)
    service = file.service.add(name="S")
    for at, name in enumerate(types):
        service.method.add(
            name=f"M{at}", input_type=f".{name}", output_type=".google.protobuf.Duration"
        )
    path.write_bytes(files.SerializeToString())
    return {name: f"/t.S/M{at}" for at, name in enumerate(types)}


def test_a_rule_that_does_not_compile_fails_start_up(cases, schema, tmp_path):
    command = build("tonic-issues", *AS_FOR_TESTS)
    for case in (case for case in cases if "compilationError" in case["want"]):
        service_for(schema, [case["type"]], tmp_path / "set")
        done = subprocess.run(
            [command, "openapi", "--descriptor-set", tmp_path / "set"],
            capture_output=True,
            text=True,
        )
        assert (done.returncode, case["type"] in done.stderr) == (2, True), done.stderr


class Accepting(grpc.GenericRpcHandler):
    def service(self, details):
        return grpc.unary_unary_rpc_method_handler(lambda request, context: b"")


def pointers(want):
    """Where the violations are, as an envelope spells that with --proto-names."""
    for violation in want.get("validationError", {}).get("violations", []):
        path = []
        for step in violation.get("field", {}).get("elements", []):
            path.append(step["fieldName"])
            keys = [
                step[key]
                for key in ("index", "boolKey", "intKey", "uintKey", "stringKey")
                if key in step
            ]
            path += [json.dumps(key) if isinstance(key, bool) else key for key in keys]
        yield "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in path)


@contextmanager
def gateway_for(cases, schema, folder, *flags):
    """The command with a method for each case's type, in front of a server that takes anything."""
    methods = service_for(schema, sorted({case["type"] for case in cases}), folder / "set")
    upstream = grpc.server(ThreadPoolExecutor(2), [Accepting()])
    port = upstream.add_insecure_port("127.0.0.1:0")
    upstream.start()
    command = [build("tonic-issues", *AS_FOR_TESTS), "gateway", "--listen", "ADDRESS", *flags]
    command += ["--descriptor-set", folder / "set", "--upstream", f"http://127.0.0.1:{port}"]
    with (
        serving([*command, "--log", "off", "--serve-unannotated", "--proto-names"]) as gateway,
        grpc.insecure_channel(gateway.address) as channel,
    ):
        yield methods, gateway, channel
    upstream.stop(0)


def test_explained_issues_have_the_official_rule_ids_and_a_sentence(cases, schema, tmp_path):
    cases = [case for case in cases if "validationError" in case["want"]]
    differences = []
    with gateway_for(cases, schema, tmp_path, "--explain") as (methods, _, channel):
        for case in cases:
            with pytest.raises(grpc.RpcError) as refusal:
                channel.unary_unary(methods[case["type"]])(case["wire"], timeout=30)
            issues = from_rpc_error(refusal.value).issues
            wanted = {it.get("ruleId", "") for it in case["want"]["validationError"]["violations"]}
            found = {issue.meta.get("rule") for issue in issues}
            is_brief = any(issue.detail.startswith(("Invalid v", "Too ")) for issue in issues)
            if found != wanted or is_brief:
                differences.append(f"{case['name']}: {wanted} and {issues}")
    assert_none(differences)
    print(f"{len(cases)} refusals")


def test_a_gateway_refuses_the_same_values_over_grpc_and_as_json(cases, schema, tmp_path):
    cases = [case for case in cases if "compilationError" not in case["want"]]
    differences, formless = [], []
    with gateway_for(cases, schema, tmp_path) as (methods, gateway, channel):
        connection = http.client.HTTPConnection(gateway.address, timeout=30)
        for case in cases:
            method, want = methods[case["type"]], case["want"]
            try:
                channel.unary_unary(method)(case["wire"], timeout=30)
                code = "OK"
            except grpc.RpcError as error:
                code = error.code().name
            # Bytes that a pattern cannot read are the caller's fault here, and not the rule's.
            is_internal = "runtimeError" in want and "UTF-8" not in want["runtimeError"]
            expected = (
                "OK" if "success" in want else "INTERNAL" if is_internal else "INVALID_ARGUMENT"
            )
            if code != expected:
                differences.append(f"{case['name']}: {code} over gRPC")

            try:
                message = schema.type(case["type"]).FromString(case["wire"])
                body = json_format.MessageToJson(message, descriptor_pool=schema.pool)
            except (TypeError, ValueError, json_format.Error):
                formless.append(case["name"])
                continue
            connection.request("POST", method, body.encode(), {"content-type": "application/json"})
            answer = connection.getresponse()
            text = answer.read()
            issues = [] if answer.status == 200 else json.loads(text)["issues"]
            found = {issue["pointer"] for issue in issues}
            status = {"OK": 200, "INTERNAL": 500, "INVALID_ARGUMENT": 400}[expected]
            if answer.status != status or (
                "validationError" in want and found != set(pointers(want))
            ):
                differences.append(f"{case['name']}: {answer.status} at {found} for {body}")
    assert_none(differences)
    # An `Any` of a type that does not exist has no JSON form.
    assert all("any" in name for name in formless), formless
    print(f"{len(cases)} over gRPC, of which {len(formless)} have no JSON form")
