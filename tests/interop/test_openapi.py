"""OpenAPI documents, and the answers that they describe, before outside validators."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from calls import CASES, Json, rest, rest_case
from harness import ROOT, Server, serving
from jsonschema import Draft202012Validator
from library import HERE
from openapi_spec_validator import OpenAPIV31SpecValidator


@pytest.fixture(scope="module")
def document(billing: Server) -> Json:
    return rest(billing, "GET /openapi.json").json


def operation(document: Json, method: str, url: str) -> Json | None:
    for template, item in document["paths"].items():
        if re.fullmatch(re.sub(r"\{.*?\}", "[^/:]+", template), url.split("?")[0]):
            return dict(item).get(method.lower())
    return None


def faults(document: Json, schema: Json, value: object) -> list[str]:
    validator = Draft202012Validator(schema | {"components": document["components"]})
    return [error.message for error in validator.iter_errors(json.loads(json.dumps(value)))]


def test_the_examples_document_is_valid(document: Json) -> None:
    assert [error.message for error in OpenAPIV31SpecValidator(document).iter_errors()] == []
    assert len([method for item in document["paths"].values() for method in item]) == 11


@pytest.mark.parametrize("settings", ["", "--error-format=flat --enums-as-numbers --proto-names"])
def test_every_form_of_route_and_rule_gives_a_valid_document(command: Path, settings: str) -> None:
    flags = ["--proto", "routes.proto", "rules.proto", "legacy.proto", "--serve-unannotated"]
    call = [str(command), "openapi", *flags, *settings.split()]
    document = json.loads(subprocess.check_output(call, cwd=ROOT / "tests/protos"))
    assert [error.message for error in OpenAPIV31SpecValidator(document).iter_errors()] == []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_each_answer_fits_its_status(billing: Server, document: Json, case: Json) -> None:
    answer = rest_case(billing, case)
    if found := operation(document, case["http"]["method"], case["http"]["path"]):
        schema = found["responses"][str(answer.status)]["content"]["application/json"]["schema"]
    else:
        assert answer.status in (404, 405)
        schema = {"$ref": "#/components/schemas/tonic-issues.Envelope"}
    assert faults(document, schema, answer.json) == []


def test_a_code_that_is_not_raised_there_does_not_fit(billing: Server, document: Json) -> None:
    responses = document["paths"]["/api/v1/invoices/{id}"]["get"]["responses"]
    schema = responses["400"]["content"]["application/json"]["schema"]
    assert faults(document, schema, rest(billing, "POST /api/v1/invoices/2:pay").json) != []


def test_streams_and_problem_details_fit_too(billing: Server, document: Json) -> None:
    responses = document["paths"]["/api/v1/invoices"]["get"]["responses"]
    line = responses["200"]["content"]["application/x-ndjson"]["schema"]
    lines = rest(billing, "GET /api/v1/invoices").text.splitlines()
    assert [faults(document, line, json.loads(text)) for text in lines] == [[], []]

    media = "application/problem+json"
    answer = rest(billing, "GET /api/v1/invoices?x", headers={"Accept": media})
    assert faults(document, responses["400"]["content"][media]["schema"], answer.json) == []


@pytest.mark.parametrize(
    "case", [case for case in CASES if "rpc" in case and "json" in case["http"]]
)
def test_the_request_schema_refuses_what_the_rules_do(document: Json, case: Json) -> None:
    found = operation(document, case["http"]["method"], case["http"]["path"])
    assert found
    schema = found["requestBody"]["content"]["application/json"]["schema"]
    is_refused = case["expect"]["status"] == 400 or "auth" in case["name"]
    assert bool(faults(document, schema, case["http"]["json"])) == is_refused


def test_a_typescript_client_compiles_for_a_partial_patch(billing: Server) -> None:
    def run(*words: str) -> None:
        subprocess.run(["npx", "--no", "--", *words], cwd=HERE / "node", check=True)

    run("openapi-typescript", f"{billing.url}/openapi.json", "-o", "generated/billing.d.ts")
    run("tsc", "--strict", "--noEmit", "--skipLibCheck", "--module", "nodenext", "patch.ts")


def test_schemathesis_finds_nothing(example: Path, tmp_path: Path) -> None:
    # A request that fits the document can still break a business rule.
    statuses = '["2xx", "401", "402", "403", "404", "409", "422"]'
    config = f"[checks.positive_data_acceptance]\nexpected-statuses = {statuses}\n"
    # schemathesis knows only DELETE to remove a resource, and would miss this one's.
    config += '[[operations]]\ninclude-operation-id = "Billing_DiscardInvoice"\n'
    config += "phases.stateful.enabled = false\n"
    (tmp_path / "schemathesis.toml").write_text(config)
    hooks = {"SCHEMATHESIS_HOOKS": "schemathesis_hooks", "PYTHONPATH": str(HERE)}
    with serving([example, "serve", "--listen", "ADDRESS"]) as server:
        call = [str(Path(sys.executable).with_name("st")), "run", f"{server.url}/openapi.json"]
        flags = ["--checks=all", "--seed=1", "--max-examples=30", "-HAuthorization: Bearer admin"]
        flags.append("--exclude-checks=negative_data_rejection")  # The hooks have ours.
        subprocess.run([*call, *flags], cwd=tmp_path, env=os.environ | hooks, check=True)
