"""Builds and starts what the tests of the Connect protocol run."""

import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from harness import ROOT, serving

MODULE = Path(__file__).with_name("connect")
OUTPUT = ROOT / "target/connect"
BUF = "@bufbuild/buf@1.75.0"


def go(*words):
    return subprocess.check_output(["go", "-C", MODULE, *words], text=True).strip()


@cache
def programs():
    """The folder with `client`, `server`, `connectconformance` and `referenceserver`."""
    go("build", "-o", f"{OUTPUT}/", "./client", "./server", "tool")
    return OUTPUT


@cache
def buf():
    flags = ["--silent", "--no-audit", "--no-package-lock", "--prefix", OUTPUT]
    subprocess.check_call(["npm", "install", *flags, BUF])
    return OUTPUT / "node_modules/.bin/buf"


def compile_protos(output, folder, *files):
    flags = [f"-I{folder}", "--include_imports", f"-o{output}"]
    subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *flags, *files])
    return output


def billing_set(billing, folder):
    path = folder / "billing.binpb"
    path.write_bytes(subprocess.check_output([billing, "descriptor-set"]))
    return path


def library(billing):
    """The billing example, with our layers in it."""
    return serving([billing, "serve", "--listen", "ADDRESS"])


@contextmanager
def proxied(command, billing, schema, *flags):
    """The billing example with no layer, behind the command."""
    with serving([billing, "serve", "--bare", "--listen", "ADDRESS"]) as upstream:
        places = ["--descriptor-set", schema, "--upstream", upstream.url, "--listen", "ADDRESS"]
        with serving([command, "gateway", *places, *flags]) as server:
            yield server
