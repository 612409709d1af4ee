"""The servers that are compared, and the calls that h2load sends to each."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import grpc
from google.protobuf import descriptor_pb2, json_format, message_factory
from harness import ROOT, Server, Word, build, envoy, release_binaries, serving

DATA = ROOT / "benches/data"
METHOD = "/billing.v1.Billing/PreviewInvoice"
ROUTE = "/api/v1/invoices:preview"
SIZES = ("small", "large")

GRPC = ("-c4", "-m8", "-Hcontent-type:application/grpc", "-Hte:trailers")
GRPC_OVER_HTTP1 = ("--h1", "-c32", "-Hcontent-type:application/grpc")
REST = ("--h1", "-c32", "-Hcontent-type:application/json")
CONNECT = (*REST, "-Hconnect-protocol-version:1")


@dataclass
class Load:
    """One kind of call to one server, and the CPU time that it took in each round."""

    server: Server
    body: Path
    flags: Sequence[str]
    behind: Server | None = None
    requests: int = 2000
    own: list[float] = field(default_factory=list)
    total: list[float] = field(default_factory=list)

    def warm_up(self, seconds: float) -> None:
        """Finds how many requests take that long. A timed run would drop those in flight."""
        start = time.perf_counter()
        self.run()
        self.requests = max(320, int(self.requests * seconds / (time.perf_counter() - start)))
        self.own, self.total = [], []

    @property
    def is_grpc(self) -> bool:
        return self.flags not in (REST, CONNECT)

    @property
    def url(self) -> str:
        return self.server.url + (ROUTE if self.flags == REST else METHOD)

    def h2load(self, *more: Word) -> str:
        """Sends `requests` calls, checks their statuses, and gives h2load's report."""
        flags = [*self.flags, *more, f"-n{self.requests}", "-d", self.body]
        report = subprocess.check_output(["h2load", *flags, self.url], text=True)
        expected = "4xx" if self.body.stem == "refused" and not self.is_grpc else "2xx"
        counts = {kind: int(count) for count, kind in re.findall(r"(\d+) (\dxx)", report)}
        if counts[expected] != self.requests:
            raise RuntimeError(f"unexpected answers from {self.url}:\n{report}")
        return report

    def run(self) -> None:
        servers = [self.server, *filter(None, [self.behind])]
        before = [server.cpu_seconds() for server in servers]
        self.h2load()
        spent = [
            server.cpu_seconds() - start for server, start in zip(servers, before, strict=True)
        ]
        self.own.append(spent[0] / self.requests * 1e6)
        self.total.append(sum(spent) / self.requests * 1e6)

    def verify(self) -> None:
        """h2load cannot tell a gRPC failure from a success, so one call is looked at first."""
        try:
            if self.is_grpc:
                with grpc.insecure_channel(self.server.address) as channel:
                    answer = channel.unary_unary(METHOD, bytes, bytes)(self.body.read_bytes()[5:])
            else:
                headers = {"content-type": "application/json"}
                call = urllib.request.Request(self.url, self.body.read_bytes(), headers)
                answer = urllib.request.urlopen(call).read()
            is_right = self.body.stem != "refused" and b"Consulting" in answer
        except grpc.RpcError as error:
            is_right = self.body.stem == "refused" and "(and 2 more)" in str(error.details())
        except urllib.error.HTTPError as error:
            is_right = self.body.stem == "refused" and len(json.load(error)["issues"]) == 3
        if not is_right:
            raise RuntimeError(f"{self.server.process.args!r} answers {self.body.name} wrongly")


def write_frames(descriptor_set: bytes, folder: Path) -> None:
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set).file
    request = message_factory.GetMessages(files)["billing.v1.CreateInvoiceRequest"]
    for body in DATA.glob("*.json"):
        wire = json_format.Parse(body.read_text(), request()).SerializeToString()
        (folder / f"{body.stem}.grpc").write_bytes(b"\0" + len(wire).to_bytes(4) + wire)


class Servers:
    """Starts each server when a load first needs it, under `wrapper` unless it is Envoy."""

    def __init__(self, stack: ExitStack, wrapper: Sequence[Word] = (), threads: int = 1) -> None:
        if not shutil.which("h2load"):
            sys.exit("h2load is missing: on Debian it is in the package nghttp2-client")
        self.stack, self.wrapper, self.threads = stack, wrapper, threads
        self.billing, self.command = release_binaries()
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.schema = self.folder / "billing.binpb"
        self.schema.write_bytes(subprocess.check_output([self.billing, "descriptor-set"]))
        write_frames(self.schema.read_bytes(), self.folder)
        self.started: dict[tuple[Word, ...], Server] = {}

    def load(self, name: str) -> Load:
        """`name` is a server and a body, such as `gateway small`."""
        kind, size = name.split()
        frame, body = self.folder / f"{size}.grpc", DATA / f"{size}.json"
        match kind:
            case "connect":
                return Load(self.start(self.billing, "serve", "--brief", "--listen"), body, CONNECT)
            case "grpc":
                return Load(self.start(self.billing, "serve", "--brief", "--listen"), frame, GRPC)
            case "rest":
                return Load(self.start(self.billing, "serve", "--brief", "--listen"), body, REST)
            case "grpc-explain":
                return Load(self.start(self.billing, "serve", "--listen"), frame, GRPC)
            case "rest-explain":
                return Load(self.start(self.billing, "serve", "--listen"), body, REST)
            case "bare":
                return Load(self.bare(), frame, GRPC)
            case "bare-http1":
                return Load(self.bare(), frame, GRPC_OVER_HTTP1)
            case "gateway":
                return Load(self.gateway(), body, REST, behind=self.bare())
            case "envoy":
                return Load(self.envoy(), body, REST, behind=self.bare())
            case "peer":
                return Load(self.start(peer("peer")), body, REST)
            case "hyper" | "tonic":
                return Load(self.start(peer("floor"), kind, body), body, REST)
        raise ValueError(f"there is no server called {kind}")

    def start(self, *words: Word) -> Server:
        if words not in self.started:
            server = serving([*self.wrapper, *words, "ADDRESS"])
            self.started[words] = self.stack.enter_context(server)
        return self.started[words]

    def bare(self) -> Server:
        return self.start(self.billing, "serve", "--bare", "--listen")

    def gateway(self) -> Server:
        flags: list[Word] = ["--descriptor-set", self.schema, "--upstream", self.bare().url]
        return self.start(self.command, "gateway", *flags, f"--threads={self.threads}", "--listen")

    def envoy(self) -> Server:
        if ("envoy",) not in self.started:
            services, upstreams = ["billing.v1.Billing"], [self.bare()]
            proxy = envoy.transcoder(self.schema, services, upstreams, workers=self.threads)
            self.started["envoy",] = self.stack.enter_context(proxy)
        return self.started["envoy",]


@cache
def peer(binary: str) -> Path:
    return build(binary, "--release", "--manifest-path", "benches/peer/Cargo.toml")
