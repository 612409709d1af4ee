"""Starts the gateway for each package of google-proto-files: `tools/python tools/googleapis.py`.

Each has to start from protoc's descriptor set and from --proto, and give a valid OpenAPI document.
`tests/interop/run` installs the protos, and checks a sample.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jsonschema_rs
from harness import ROOT, Word, release_binaries

PROTOS = ROOT / "tests/interop/node/node_modules/google-proto-files"


def packages() -> list[str]:
    """The folders that have a service."""
    protos = (PROTOS / "google").rglob("*.proto"), (PROTOS / "grafeas").rglob("*.proto")
    served = (path for some in protos for path in some if b"\nservice " in path.read_bytes())
    return sorted({str(path.parent.relative_to(PROTOS)) for path in served})


def sources(package: str) -> list[Path]:
    return sorted((PROTOS / package).glob("*.proto"))


@cache
def validator() -> jsonschema_rs.Validator:
    schema = files("openapi_spec_validator") / "resources/schemas/v3.1/schema.json"
    return jsonschema_rs.validator_for(json.loads(schema.read_text()))


def document_faults(document: dict[str, Any]) -> list[str]:
    """By OpenAPI's own schema and JSON Schema's, and that references and parameters are there."""
    faults = [error.message[:200] for error in validator().iter_errors(document)]
    schemas = document["components"]["schemas"]
    if not jsonschema_rs.meta.is_valid({"$defs": schemas}):
        faults.append("a component is no JSON Schema")
    references = json.dumps(document).split('"$ref": "#/components/schemas/')[1:]
    faults += {name for text in references if (name := text[: text.index('"')]) not in schemas}
    for path, item in document["paths"].items():
        for operation in item.values():
            named = [(it["in"], it["name"]) for it in operation.get("parameters", [])]
            wanted = {("path", part.split("}")[0]) for part in path.split("{")[1:]}
            if len(set(named)) < len(named) or wanted != {it for it in named if it[0] == "path"}:
                faults.append(f"the parameters of {path} are wrong")
    return faults


def routes(command: Path, *source: Word) -> list[str]:
    """Starts a gateway. With its last words if it does not."""
    flags = ["--listen=127.0.0.1:0", "--upstream=http://127.0.0.1:1", "--log=error"]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([command, "gateway", *flags, *source], **pipes) as gateway:
        lines: list[str] = []
        for line in gateway.stdout or []:
            if line.startswith("listening on"):
                gateway.kill()
                return lines
            lines.append(line)
    raise RuntimeError("".join(lines))


def faults(command: Path, package: str) -> list[str]:
    with tempfile.NamedTemporaryFile() as output:
        flags = [f"-I{PROTOS}", "--include_imports", "--include_source_info", f"-o{output.name}"]
        protoc: list[Word] = [sys.executable, "-m", "grpc_tools.protoc", *flags, *sources(package)]
        subprocess.run(protoc, check=True, capture_output=True)
        try:
            from_set = routes(command, "--descriptor-set", output.name)
            from_protos = routes(command, "-I", PROTOS, "--proto", *sources(package))
        except RuntimeError as error:
            return [str(error)]
        openapi: list[Word] = [command, "openapi", "--descriptor-set", output.name]
        document = subprocess.check_output(openapi, stderr=subprocess.DEVNULL)
    differ = ["the two sources give different routes"] if from_set != from_protos else []
    return differ + document_faults(json.loads(document))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", nargs="*", help="such as google/firestore/v1 [default: all]")
    chosen, failed = parser.parse_args().packages or packages(), 0
    with ThreadPoolExecutor(2) as pool:
        outcomes = pool.map(partial(faults, release_binaries()[1]), chosen)
        for package, found in zip(chosen, outcomes, strict=True):
            if found:
                failed += 1
                print(package, *found[:3], sep="\n  ", flush=True)
    print(f"{len(chosen) - failed} of {len(chosen)} packages pass")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()
