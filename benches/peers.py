"""Builds the programs that ours are measured against: `tools/python benches/peers.py`.

With $PEERS, the benchmarks take them from that folder and build none.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

# Compilers differ in whether they pack this option, so it has to be parsed to be compared.
from google.api import field_behavior_pb2  # type: ignore[import-untyped]  # noqa: F401
from google.protobuf import descriptor_pb2
from harness import ROOT, Word, build

TARGET = ROOT / "target/peers"
CRATES = {"connectrpc-peer": "connectrpc", "peer": "peer", "relay": "peer"}
GOOGLE_API = "google.golang.org/genproto/googleapis/api/annotations"
GO_PACKAGES = {
    "preview.proto": "proxies/preview",
    "buf/validate/validate.proto": "buf.build/gen/go/bufbuild/protovalidate"
    "/protocolbuffers/go/buf/validate",
    **{
        f"google/api/{name}.proto": GOOGLE_API for name in ("annotations", "field_behavior", "http")
    },
}
GLUE = """package main

import "proxies/preview"

func init() {
	request = &preview.CreateInvoiceRequest{}
	register = preview.RegisterBillingHandlerFromEndpoint
}
"""


def protoc(*words: Word) -> None:
    includes = [f"-I{ROOT / folder}" for folder in ("benches/data", "proto")]
    command = [sys.executable, "-m", "grpc_tools.protoc", *includes, *words, "preview.proto"]
    subprocess.check_call(command)


def build_proxies() -> Path:
    """Builds a copy of the module, so that the generated code stays in target/."""
    module, program = TARGET / "proxies", TARGET / "release/proxies"
    shutil.rmtree(module, ignore_errors=True)
    shutil.copytree(ROOT / "benches/proxies", module)
    subprocess.check_call(["go", "build", "-o", f"{TARGET}/plugins/", "tool"], cwd=module)
    options = ",".join(["module=proxies", *(f"M{a}={b}" for a, b in GO_PACKAGES.items())])
    for name in ("go", "go-grpc", "grpc-gateway"):
        protoc(f"--plugin={TARGET}/plugins/protoc-gen-{name}", f"--{name}_out={options}:{module}")
    (module / "generated.go").write_text(GLUE)
    subprocess.check_call(["go", "build", "-o", program], cwd=module)
    return program


@cache
def program(name: str) -> Path:
    if folder := os.environ.get("PEERS"):
        return Path(folder, name)
    if name == "proxies":
        return build_proxies()
    manifest = ROOT / "benches" / CRATES[name] / "Cargo.toml"
    return build(name, "--release", "--locked", "--manifest-path", manifest, "--target-dir", TARGET)


def require_same_rules(example: bytes) -> None:
    """A comparison is worthless once the example's messages and the peers' copy have parted."""

    def messages(descriptor_set: bytes) -> dict[str, descriptor_pb2.DescriptorProto]:
        files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set).file
        return {
            message.name: message
            for file in files
            if file.package == "billing.v1"
            for message in file.message_type
        }

    with tempfile.NamedTemporaryFile() as copy:
        protoc(f"-o{copy.name}")
        ours, theirs = messages(example), messages(Path(copy.name).read_bytes())
    for name, message in theirs.items():
        if message != ours.get(name):
            sys.exit(f"{name} in benches/data/preview.proto differs from the example's")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["proxies", *CRATES]:
        print(program(name))
