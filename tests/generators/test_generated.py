"""Each generator's client makes every call of `yard.proto`, and prints what it has read."""

import base64
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from harness import AS_FOR_TESTS, ROOT, build, serving
from yard import LABEL, Yard, serve

HERE = Path(__file__).parent
WORK = ROOT / "target/generators"
CRATE = json.loads((HERE / "crate.json").read_text())
NAME = "yards/y/crates/c"
SETTINGS = ["--respect-update-mask", "--explain"]
JAR = "openapi-generator-cli-7.25.0.jar"
MAVEN = ["mvn", "--quiet", "--batch-mode"]
DEPENDENCY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1"
# openapi-generator says these of any document of version 3.1.
USUAL = ("3.1 support is still in beta", "Failed to get the schema name: null")


def run(folder, *words):
    tools = [HERE / "node_modules/.bin", WORK / "python/bin", os.environ["PATH"]]
    environment = os.environ | {"PATH": ":".join(map(str, tools)), "PYTHONPATH": str(folder)}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def generate(folder, *words):
    done = run(folder, *words)
    lines = (done.stdout + done.stderr).splitlines()
    warnings = [line for line in lines if re.search("warn|⚠", line, re.IGNORECASE)]
    assert [line for line in warnings if not any(usual in line for usual in USUAL)] == []


def openapi_generator(folder, name, *flags):
    if not (WORK / JAR).exists():
        artifact = "org.openapitools:" + ":".join(JAR.removesuffix(".jar").rsplit("-", 1))
        run(WORK, *MAVEN, f"{DEPENDENCY}:copy", f"-Dartifact={artifact}", "-DoutputDirectory=.")
    generate(folder, "java", "-jar", WORK / JAR, "generate", "-i", "yard.json", "-g", name, *flags)


def node(folder, source):
    (folder / "node_modules").symlink_to(HERE / "node_modules")
    (folder / "package.json").write_text('{"type": "module"}')
    shutil.copy(HERE / "clients" / source, folder)
    flags = ["--strict", "--noEmit", "--target", "es2023", "--module", "preserve", "--skipLibCheck"]
    run(folder, "tsc", *flags, source)
    run(
        folder, "esbuild", source, "--bundle", "--platform=node", "--format=esm", "--outfile=run.js"
    )
    return ["node", "run.js"]


def typescript_fetch(folder):
    openapi_generator(folder, "typescript-fetch", "-o", "yard")
    return node(folder, "typescript_fetch.ts")


def openapi_fetch(folder):
    generate(folder, "openapi-typescript", "yard.json", "-o", "yard.d.ts")
    return node(folder, "openapi_fetch.ts")


def hey_api(folder):
    (folder / "openapi-ts.config.mjs").write_text(
        'export default {input: "./yard.json", output: "yard", plugins: '
        '["@hey-api/client-fetch", "zod", {name: "@hey-api/sdk", validator: true}]};'
    )
    generate(folder, "openapi-ts")
    return node(folder, "hey_api.ts")


def python(folder):
    openapi_generator(folder, "python", "-o", ".")
    return ["python", HERE / "clients/openapi_generator.py"]


def openapi_python_client(folder):
    flags = ["--path", "yard.json", "--output-path", "yard", "--meta", "none", "--fail-on-warning"]
    generate(folder, "openapi-python-client", "generate", *flags)
    return ["python", HERE / "clients/python_client.py"]


def java(folder):
    options = "--additional-properties=containerDefaultToNull=true"
    openapi_generator(folder, "java", options, "-o", ".")
    run(
        folder,
        *MAVEN,
        f"{DEPENDENCY}:build-classpath",
        "-Dmdep.outputFile=path",
        "-DincludeScope=compile",
    )
    path = ["-cp", f"classes:{(folder / 'path').read_text()}"]
    run(folder, "javac", *path, "-d", "classes", *folder.glob("src/main/**/*.java"))
    run(
        folder, "javac", *path, "-d", "classes", "-Xlint:all", "-Werror", HERE / "clients/Main.java"
    )
    return ["java", *path, "Main"]


def go(folder):
    for name in ("main.go", "go.mod"):
        shutil.copy(HERE / "clients" / name, folder)
    tool = "github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0"
    flags = ["-package", "main", "-generate", "types,client", "-o", "yard.go"]
    generate(folder, "go", "run", tool, *flags, "yard.json")
    run(folder, "go", "mod", "tidy")
    run(folder, "go", "vet")
    run(folder, "go", "build", "-o", "run")
    return ["./run"]


@pytest.fixture(scope="module")
def command():
    return build("tonic-issues", *AS_FOR_TESTS)


@pytest.fixture(scope="module")
def schema(tmp_path_factory):
    path = tmp_path_factory.mktemp("yard") / "yard.binpb"
    known = Path(sysconfig.get_path("purelib"), "grpc_tools/_proto")
    flags = [f"-I{it}" for it in (HERE, ROOT / "proto", known)]
    flags += ["--include_imports", "--include_source_info", f"-o{path}"]
    subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *flags, "yard.proto"])
    return path


def same_time(crate):
    """A client may spell UTC as an offset, or with milliseconds."""
    return crate | {"dueTime": re.sub(r"(\.0+)?(Z|\+00:00)$", "Z", crate["dueTime"])}


CLIENTS = [typescript_fetch, openapi_fetch, hey_api, python, openapi_python_client, java, go]


@pytest.mark.parametrize("client", CLIENTS, ids=lambda client: client.__name__)
def test_a_generated_client_makes_every_call(client, command, schema, tmp_path):
    flags = ["--descriptor-set", schema, *SETTINGS]
    (tmp_path / "yard.json").write_text(run(tmp_path, command, "openapi", *flags).stdout)
    program = client(tmp_path)

    yard = Yard(schema.read_bytes())
    with serve(yard) as upstream:
        gateway = [command, "gateway", *flags, "--upstream", upstream, "--listen", "ADDRESS"]
        with serving(gateway) as server:
            read = json.loads(run(tmp_path, *program, server.url, HERE / "crate.json").stdout)

    label = {"data": base64.b64encode(LABEL).decode(), "contentType": "application/octet-stream"}
    assert yard.requests == {
        "CreateCrate": {"parent": "yards/y", "crateId": "c", "crate": CRATE},
        "GetCrate": {"name": NAME},
        "UpdateCrate": {"crate": {"name": NAME, "longTitle": "Ash"}, "updateMask": "longTitle"},
        "ListCrates": {
            "parent": "yards/y",
            "pageSize": 5,
            "sizes": ["SIZE_SMALL", "SIZE_LARGE"],
            "after": CRATE["serial"],
        },
        "DownloadLabel": {"name": NAME},
        "UploadLabel": {"name": NAME, "label": label},
        "Notify": {"phone": {"number": "112"}},
        "DeleteCrate": {"name": NAME},
    }
    assert read | {"crate": same_time(read["crate"])} == {
        "crate": CRATE | {"name": NAME, "longTitle": "Ash"},
        "listed": NAME,
        "refused": {"isTypedCode": True, "path": ["crate", "letters"], "rule": "string.pattern"},
        "isNotFound": True,
    }
