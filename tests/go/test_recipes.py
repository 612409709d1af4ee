"""docs/generating.md's recipe for buf: a module with our options, as Go, Java and Rust."""

import base64
import json
import os
import platform
import shutil
import subprocess

import httpx
import pytest
from connect_tools import buf, library
from harness import ROOT
from toolchain import HERE, build, new_module

RECIPES = HERE / "recipes"
GO_PREFIX = "example.com/shop/gen"
JAVA_TOOLS = ROOT / "target/recipes"
JAVA_VERSION = "4.33.0"
# What main.go and Main.java print.
PRINTED = "[sold_out] LAYER_HTTP 409\nLAYER_CONTRACT field_missing invoice\n"
MANIFEST = f"""
[package]
name = "checked-in"
edition = "2024"

[workspace]

[dependencies]
prost = "0.14"
tonic = "0.14"
tonic-issues = {{ path = {json.dumps(str(ROOT))} }}
tonic-prost = "0.14"
"""


def run(folder, *words, stdin=b"", **variables):
    environment = os.environ | variables
    done = subprocess.run(words, cwd=folder, env=environment, input=stdin, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    return done.stdout.decode()


def write_module(folder, command, *flags):
    """The imports that users take from buf's registry are a second module here."""
    (folder / "proto/shop/v1").mkdir(parents=True)
    shutil.copy(RECIPES / "shop.proto", folder / "proto/shop/v1")
    for name in ("buf", "google"):
        shutil.copytree(ROOT / "proto" / name, folder / "imports" / name)
    modules = [{"path": "proto"}, {"path": "imports"}]
    (folder / "buf.yaml").write_text(json.dumps({"version": "v2", "modules": modules}))
    run(folder, command, "generate", "protos", "--out", "proto", *flags)


def buf_generate(folder, plugin):
    template = {"version": "v2", "plugins": [{"out": "gen", **plugin}]}
    run(folder, buf(), "generate", "--template", json.dumps(template))


def generate_rust(folder, command, *flags):
    run(folder, buf(), "build", "-o", "shop.binpb")
    places = ["--descriptor-set", "shop.binpb", "--out", "src/gen"]
    run(folder, command, "generate", "rust", *places, *flags)
    return {path.name: path.read_bytes() for path in (folder / "src/gen").iterdir()}


def from_maven(name, *kind):
    """One file of protobuf's own release, by its type and classifier."""
    path = JAVA_TOOLS / f"{'-'.join([name, JAVA_VERSION, *kind[1:]])}.{kind[0]}"
    if not path.exists():
        JAVA_TOOLS.mkdir(parents=True, exist_ok=True)
        artifact = ":".join(["com.google.protobuf", name, JAVA_VERSION, *kind])
        goal = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"
        flags = ["--quiet", "--batch-mode", f"-Dartifact={artifact}", "-DoutputDirectory=."]
        run(JAVA_TOOLS, "mvn", goal, *flags)
    return path


def protoc_with_java():
    """grpcio-tools leaves the Java generator out of its protoc."""
    system = {"Linux": "linux", "Darwin": "osx"}[platform.system()]
    processor = "x86_64" if platform.machine() == "x86_64" else "aarch_64"
    protoc = from_maven("protoc", "exe", f"{system}-{processor}")
    protoc.chmod(0o755)
    return protoc


@pytest.fixture(scope="module")
def envelope(billing):
    """The encoded envelope of a real refusal."""
    with library(billing) as server:
        url = f"{server.url}/billing.v1.Billing/PreviewInvoice"
        details = httpx.post(url, json={}, trust_env=False).json()["details"]
    (value,) = (it["value"] for it in details if it["type"] == "tonic_issues.v1.Envelope")
    return base64.b64decode(value + "==")


def test_go_reads_our_options_and_an_envelope(command, envelope, tmp_path):
    write_module(tmp_path, command, "--go-prefix", GO_PREFIX)
    new_module(tmp_path, "example.com/shop")
    plugin = build(HERE, "google.golang.org/protobuf/cmd/protoc-gen-go", tmp_path)
    # Our copies of the imports have no go_package. Our own two protos must need no such option.
    imports = [it.relative_to(tmp_path / "imports") for it in tmp_path.glob("imports/**/*.proto")]
    options = ["paths=source_relative", *(f"M{it}={GO_PREFIX}/{it.parent}" for it in imports)]
    buf_generate(tmp_path, {"local": str(plugin), "opt": options})

    shutil.copy(RECIPES / "main.go", tmp_path)
    assert run(tmp_path, "go", "run", "main.go", stdin=envelope) == PRINTED


def test_java_reads_them_with_no_setting(command, envelope, tmp_path):
    write_module(tmp_path, command)
    buf_generate(tmp_path, {"protoc_builtin": "java", "protoc_path": str(protoc_with_java())})

    path = ["-cp", f"classes:{from_maven('protobuf-java', 'jar')}"]
    sources = [RECIPES / "Main.java", *tmp_path.glob("gen/**/*.java")]
    run(tmp_path, "javac", *path, "-d", "classes", *sources)
    assert run(tmp_path, "java", *path, "Main", stdin=envelope) == PRINTED


def test_checked_in_rust_needs_no_build_script_and_no_protos(command, tmp_path):
    write_module(tmp_path, command)
    files = generate_rust(tmp_path, command)
    assert sorted(files) == ["shop.v1-issues.rs", "shop.v1.binpb", "shop.v1.rs"]

    crate = tmp_path / "crate"
    shutil.copytree(tmp_path / "src", crate / "src")
    shutil.copy(RECIPES / "lib.rs", crate / "src")
    shutil.copy(ROOT / "Cargo.lock", crate)
    (crate / "Cargo.toml").write_text(MANIFEST)
    # As in tools/check-install, with which it shares what is built.
    cargo = {"CARGO_TARGET_DIR": str(ROOT / "target/install"), "CARGO_PROFILE_DEV_DEBUG": "false"}
    run(crate, "cargo", "check", "--quiet", PROTOC="/no/protoc", **cargo)


def test_the_checked_in_descriptors_keep_the_rules(command, tmp_path):
    write_module(tmp_path, command)
    generate_rust(tmp_path, command)
    flags = ["--descriptor-set", tmp_path / "src/gen/shop.v1.binpb", "--type", "shop.v1.Order"]
    done = subprocess.run([command, "validate", *flags], input=b"{}", capture_output=True)
    issues = json.loads(done.stdout)["issues"]
    assert [it["code"] for it in issues] == ["field_missing", "number_too_small"]


def test_no_messages_writes_the_same_but_for_the_messages(command, tmp_path):
    write_module(tmp_path, command)
    files = generate_rust(tmp_path, command)
    shutil.rmtree(tmp_path / "src")
    del files["shop.v1.rs"]
    assert generate_rust(tmp_path, command, "--no-messages") == files


@pytest.mark.parametrize(
    ("file", "kind", "in_rust"),
    [
        ("google/protobuf/timestamp.proto", "google.protobuf.Timestamp", "prost_types::Timestamp"),
        ("google/rpc/status.proto", "google.rpc.Status", "tonic_issues::pb::RpcStatus"),
        ("tonic_issues/v1/issues.proto", "tonic_issues.v1.Envelope", "tonic_issues::pb::Envelope"),
    ],
    ids=["Timestamp", "Status", "Envelope"],
)
def test_a_message_can_hold_an_imported_one(command, tmp_path, file, kind, in_rust):
    write_module(tmp_path, command)
    event = (
        f'syntax = "proto3"; package shop.v1; import "{file}"; message Event {{ {kind} a = 1; }}'
    )
    (tmp_path / "proto/shop/v1/event.proto").write_text(event)
    assert in_rust in generate_rust(tmp_path, command)["shop.v1.rs"].decode()
