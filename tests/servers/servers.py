"""Starts etcd and Temporal on loopback, and the example's gateway before them."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
from harness import ROOT, free_port, serving

EXAMPLES = ROOT / "examples/deploy"
# The commit of etcd 3.4.16, which has no version as a Go module, and the gogo that it uses.
ETCD_MODULE = "go.etcd.io/etcd@v0.5.0-alpha.5.0.20210512015243-d19fbe541bf9"
GOGO_MODULE = "github.com/gogo/protobuf@v1.2.1"
ETCD_PROTOS = [
    "etcd/etcdserver/etcdserverpb/rpc.proto",
    "etcd/etcdserver/api/v3lock/v3lockpb/v3lock.proto",
    "etcd/etcdserver/api/v3election/v3electionpb/v3election.proto",
]
# Only keeps a failure from hanging.
PATIENCE = 90


def write_etcd_schema(path):
    def source(module):
        download = ["go", "mod", "download", "-json", module]
        return json.loads(subprocess.check_output(download, cwd=path.parent))["Dir"]

    includes = [f"-Ietcd={source(ETCD_MODULE)}", f"-I{source(GOGO_MODULE)}", f"-I{ROOT}/proto"]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "--include_imports", f"-o{path}"]
    subprocess.check_call([*protoc, *includes, *ETCD_PROTOS])


def eventually(is_so):
    give_up = time.monotonic() + PATIENCE
    while not (result := is_so()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.1)
    return result


def http(url):
    return httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False)


def wait_for(url, path):
    def is_ready():
        try:
            return client.get(path).is_success
        except httpx.TransportError:
            return False

    with http(url) as client:
        eventually(is_ready)


@contextmanager
def etcd_server(folder):
    port = free_port()
    url, peer = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{free_port()}"
    flags = [f"--data-dir={folder}", "--logger=zap", "--log-level=error"]
    flags += [f"--listen-client-urls={url}", f"--advertise-client-urls={url}"]
    flags += [f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}"]
    with serving(["etcd", *flags, f"--initial-cluster=default={peer}"], port) as server:
        wait_for(url, "/health")
        yield server


@contextmanager
def temporal_server(http_port):
    port = free_port()
    command = ["env", "TEMPORAL_VERSION_CHECK_DISABLED=1", "temporal", "server", "start-dev"]
    command += ["--headless", "--disable-config-file", "--disable-config-env", "--log-level=never"]
    command += ["--ip=127.0.0.1", f"--port={port}", f"--http-port={http_port}"]
    command += ["--dynamic-config-value=frontend.enableServerVersionCheck=false"]
    with serving([*command, f"--metrics-port={free_port()}"], port) as server:
        wait_for(f"http://127.0.0.1:{http_port}", "/api/v1/namespaces/default/workflows")
        yield server


def replace_once(text, replacements):
    for old, new in replacements.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text
