"""The client packages: the shared vectors, and each one installed from its archive."""

import base64
import json
import os
import subprocess
import sys
import sysconfig
from types import SimpleNamespace

import grpc
import httpx
import pytest
from harness import ROOT
from tonic_issues import from_response, from_rpc_error

LICENCES = {"LICENSE-APACHE", "LICENSE-MIT"}

VECTORS = json.loads((ROOT / "clients/vectors.json").read_text())


@pytest.mark.parametrize("case", VECTORS["statuses"], ids=lambda case: case["name"])
def test_a_status_gives_the_same_bytes(case):
    code = next(code for code in grpc.StatusCode if code.value[0] == case["code"])
    trailers = grpc.aio.Metadata(("grpc-status-details-bin", base64.b64decode(case["details"])))
    error = grpc.aio.AioRpcError(code, grpc.aio.Metadata(), trailers, case["message"])
    assert from_rpc_error(error).to_json() == case["json"]


@pytest.mark.parametrize("case", VECTORS["trailers"], ids=lambda case: case["name"])
def test_a_status_with_the_trailer_gives_the_same_bytes(case):
    code = next(code for code in grpc.StatusCode if code.value[0] == case["code"])
    trailers = grpc.aio.Metadata(
        ("grpc-status-details-bin", base64.b64decode(case["details"])),
        ("tonic-issues-bin", base64.b64decode(case["trailer"])),
    )
    error = grpc.aio.AioRpcError(code, grpc.aio.Metadata(), trailers, case["message"])
    assert from_rpc_error(error).to_json() == case["json"]


def test_a_header_counts_after_the_body_and_before_the_status():
    def code(body, header):
        response = httpx.Response(400, text=body, headers={"tonic-issues-bin": header})
        return from_response(response).issues[0].code

    sold_out = "CAMSCgoIc29sZF9vdXQ"
    unique = '{"layer":"domain","issues":[{"code":"unique","detail":"Taken"}]}'
    assert code(unique, sold_out) == "unique"
    assert code('{"code":9}', sold_out) == "sold_out"
    assert code("", f"{sold_out}, AAAA") == "sold_out"
    assert code("", "%%%") == "bad_request"


@pytest.mark.parametrize("case", VECTORS["answers"], ids=lambda case: case["name"])
def test_an_answer_gives_the_same_bytes(case):
    assert (
        from_response(httpx.Response(case["status"], text=case["body"])).to_json() == case["json"]
    )


def test_nothing_makes_them_raise():
    for error, cause in [
        (grpc.RpcError("odd"), "unknown"),
        (grpc.FutureTimeoutError(), "timeout"),
        (grpc.FutureCancelledError(), "aborted"),
        (ConnectionRefusedError(), "network"),
    ]:
        (issue,) = from_rpc_error(error).issues
        assert (issue.code, issue.meta) == ("client_closed_request", {"cause": cause})
    unread = httpx.Response(503, content=iter([b"{}"]))
    for response in (unread, SimpleNamespace(status_code=503, content=b"[" * 100_000)):
        assert from_response(response).issues[0].code == "service_unavailable"


def run(folder, *words):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

PYTHON = """
from typing import assert_never

import httpx
from codes import BillingPayInvoiceCode, ContractCode, HttpCode, meta_of
from tonic_issues import Issue, from_response

issue = from_response(httpx.Response(404)).issues[0]
assert (HttpCode.of(issue), ContractCode.of(issue)) == (HttpCode.NOT_FOUND, None)
assert HttpCode.INSUFFICIENT_FUNDS.value == "insufficient_funds"
assert BillingPayInvoiceCode.of(issue) is BillingPayInvoiceCode.NOT_FOUND
short = Issue("contract", "string_too_short", "", meta={"min": 2})
meta = meta_of(short, ContractCode.STRING_TOO_SHORT)
assert meta and meta["min"] + 1 == 3 and meta_of(issue, ContractCode.STRING_TOO_SHORT) is None


def mistakes(code: HttpCode) -> None:
    print(HttpCode.NOT_FUOND)  # type: ignore[attr-defined]
    print(BillingPayInvoiceCode.UNIQUE)  # type: ignore[attr-defined]
    if meta:
        print(meta["allowed"])  # type: ignore[typeddict-item]
    match code:
        case HttpCode.NOT_FOUND:
            pass
        case _:
            assert_never(code)  # type: ignore[arg-type]
"""


def test_the_python_package_installs_and_works_beside_generated_code(
    command, billing_set, tmp_path
):
    run(tmp_path, sys.executable, "-m", "build", "--outdir=.", ROOT / "clients/python")
    run(tmp_path, sys.executable, "-m", "venv", "--without-pip", "venv")
    site = next(tmp_path.glob("venv/lib/*/site-packages"))
    run(
        tmp_path,
        sys.executable,
        "-m",
        "pip",
        "install",
        f"--target={site}",
        *tmp_path.glob("*.whl"),
    )
    assert {it.name for it in site.glob("*.dist-info/licenses/*")} == LICENCES
    (site / "others.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "venv/bin/python"

    (tmp_path / "codes.py").write_text(
        run(tmp_path, command, "codes", "python", "--descriptor-set", billing_set)
    )
    (tmp_path / "main.py").write_text(PYTHON)
    run(tmp_path, python, "-m", "mypy", "--strict", "main.py")

    proto = "tonic_issues/v1/issues.proto"
    run(tmp_path, python, "-m", "grpc_tools.protoc", f"-I{ROOT}/proto", "--python_out=.", proto)
    run(tmp_path, python, "-c", "from tonic_issues.v1 import issues_pb2; import main")


TYPESCRIPT = """
import { type Envelope, fieldErrors, readEnvelope } from "tonic-issues";
import type { Codes, MethodCodes } from "./codes.js";

export function mistakes(envelope: Envelope<Codes>): void {
  if (envelope.layer !== "http") return;
  const { code } = envelope.issues[0];
  // @ts-expect-error: misspelt.
  if (code === "not_fuond") return;
  // @ts-expect-error: of another layer.
  if (code === "field_missing") return;
  if (code === "insufficient_funds") return;
  // @ts-expect-error: cases are missing.
  code satisfies never;
}

export function least(envelope: Envelope<MethodCodes["billing.v1.Billing.CreateInvoice"]>): number {
  for (const issue of envelope.issues) {
    // @ts-expect-error: another method raises it.
    if (issue.code === "insufficient_funds") return 0;
    // @ts-expect-error: the code is not narrowed yet.
    issue.meta.min satisfies number;
    if (issue.code === "string_too_short") return issue.meta.min;
    // @ts-expect-error: this code may have no such bound.
    if (issue.code === "string_too_long") return issue.meta.min;
  }
  return Object.keys(fieldErrors(envelope)).length;
}

const envelope = await readEnvelope<Codes>(new Response("<html>", { status: 502 }));
console.log(fieldErrors(envelope)[""][0].code);
"""


def test_the_npm_package_installs_with_its_types(command, billing_set, tmp_path):
    package = ROOT / "clients/typescript"
    run(package, "npm", "pack", f"--pack-destination={tmp_path}")
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run(tmp_path, "npm", "install", "--offline", "--no-audit", *tmp_path.glob("*.tgz"))
    assert [path.name for path in tmp_path.glob("node_modules/[!.]*")] == ["tonic-issues"]
    assert {it.name for it in tmp_path.glob("node_modules/*/*")} >= {*LICENCES, "README.md"}

    (tmp_path / "codes.ts").write_text(
        run(tmp_path, command, "codes", "typescript", "--descriptor-set", billing_set)
    )
    (tmp_path / "main.ts").write_text(TYPESCRIPT)
    run(tmp_path, package / "node_modules/.bin/tsc", "--strict", "--module", "nodenext", "main.ts")
    assert run(tmp_path, "node", "main.js") == "bad_gateway\n"
