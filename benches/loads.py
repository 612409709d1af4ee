"""The servers that are compared, and the calls that h2load sends to each."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import grpc
import peers
from google.protobuf import descriptor_pb2, json_format, message_factory
from google.protobuf.message import Message
from harness import ROOT, Server, Word, envoy, release_binaries, serving

DATA = ROOT / "benches/data"
METHOD = "/billing.v1.Billing/PreviewInvoice"
ROUTE = "/api/v1/invoices:preview"
SIZES = ("small", "large")

GRPC = ("-c4", "-m8", "-Hcontent-type:application/grpc", "-Hte:trailers")
GRPC_OVER_HTTP1 = ("--h1", "-c32", "-Hcontent-type:application/grpc")
REST = ("--h1", "-c32", "-Hcontent-type:application/json")
HALF_REST = ("--h1", "-c16", "-Hcontent-type:application/json")
CONNECT = (*REST, "-Hconnect-protocol-version:1")


@dataclass
class Load:
    """One kind of call to one server, and the CPU time that it took in each round."""

    server: Server
    body: Path
    flags: Sequence[str]
    behind: Server | None = None
    # Another process like `server`, which gets the same calls at the same time.
    twin: Server | None = None
    has_rules: bool = False
    # The right answer to a good call.
    invoice: Message | None = None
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
        return self.flags in (GRPC, GRPC_OVER_HTTP1)

    @property
    def url(self) -> str:
        return self.server.url + (ROUTE if self.flags in (REST, HALF_REST) else METHOD)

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
        loads = [self, *([replace(self, server=self.twin)] if self.twin else [])]
        servers = [*(load.server for load in loads), *filter(None, [self.behind])]
        before = [server.cpu_seconds() for server in servers]
        with ThreadPoolExecutor() as pool:
            list(pool.map(Load.h2load, loads))
        spent = [
            (server.cpu_seconds() - start) / (len(loads) * self.requests) * 1e6
            for server, start in zip(servers, before, strict=True)
        ]
        self.own.append(sum(spent[: len(loads)]))
        self.total.append(sum(spent))

    def call(self, body: Path) -> tuple[bool, bytes]:
        """Whether one call was accepted, and the answer. Fails unless the caller gets the blame."""
        try:
            if self.is_grpc:
                with grpc.insecure_channel(self.server.address) as channel:
                    return True, channel.unary_unary(METHOD, bytes, bytes)(body.read_bytes()[5:])
            headers = dict(flag[2:].split(":") for flag in self.flags if flag.startswith("-H"))
            request = urllib.request.Request(self.url, body.read_bytes(), headers)
            return True, urllib.request.urlopen(request).read()
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.INVALID_ARGUMENT:
                raise
            return False, str(error.details()).encode()
        except urllib.error.HTTPError as error:
            if error.code not in (400, 422):
                raise
            return False, error.read()

    def is_right(self, body: Path, is_accepted: bool, answer: bytes) -> bool:
        if body.stem == "refused":
            names_each = all(field in answer for field in (b"number", b"mail", b"quantity"))
            return not is_accepted and (names_each or b"(and 2 more)" in answer)
        if not is_accepted or self.invoice is None:
            return False
        kind = type(self.invoice)
        invoice = kind.FromString(answer) if self.is_grpc else json_format.Parse(answer, kind())
        return invoice == self.invoice

    def verify(self) -> None:
        """h2load cannot tell a gRPC failure from a success, nor see that the rules are off."""
        for body in [self.body, *([self.body.with_stem("refused")] if self.has_rules else [])]:
            is_accepted, answer = self.call(body)
            if not self.is_right(body, is_accepted, answer):
                server = self.server.process.args
                raise RuntimeError(f"{server!r} answers {body.name} wrongly: {answer[:500]!r}")


def write_frames(descriptor_set: bytes, folder: Path) -> dict[str, Message]:
    """Writes each body as gRPC sends it, and gives the invoice that answers it."""
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set).file
    kind = message_factory.GetMessages(files)["billing.v1.CreateInvoiceRequest"]
    invoices = {}
    for body in DATA.glob("*.json"):
        request: Any = json_format.Parse(body.read_text(), kind())
        wire = request.SerializeToString()
        (folder / f"{body.stem}.grpc").write_bytes(b"\0" + len(wire).to_bytes(4) + wire)
        invoice = invoices[body.stem] = request.invoice
        invoice.total_cents = sum(line.quantity * line.unit_cents for line in invoice.lines)
    return invoices


class Servers:
    """Starts each server when a load first needs it, under `wrapper` if it is in Rust."""

    def __init__(self, stack: ExitStack, wrapper: Sequence[Word] = (), threads: int = 1) -> None:
        if not shutil.which("h2load"):
            sys.exit("h2load is missing: on Debian it is in the package nghttp2-client")
        self.stack, self.wrapper, self.threads = stack, wrapper, threads
        self.billing, self.command = release_binaries()
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.schema = self.folder / "billing.binpb"
        self.schema.write_bytes(subprocess.check_output([self.billing, "descriptor-set"]))
        self.invoices = write_frames(self.schema.read_bytes(), self.folder)
        peers.require_same_rules(self.schema.read_bytes())
        self.started: dict[tuple[Word, ...], Server] = {}

    def load(self, name: str) -> Load:
        """`name` is a server and a body, such as `gateway small`."""
        kind, size = name.split()
        load = self.load_of(kind, self.folder / f"{size}.grpc", DATA / f"{size}.json")
        load.invoice = self.invoices[size]
        return load

    def load_of(self, kind: str, frame: Path, body: Path) -> Load:
        match kind:
            case "connect":
                return Load(self.layered("--brief"), body, CONNECT, has_rules=True)
            case "grpc":
                return Load(self.layered("--brief"), frame, GRPC, has_rules=True)
            case "rest":
                return Load(self.layered("--brief"), body, REST, has_rules=True)
            case "grpc-explain":
                return Load(self.layered(), frame, GRPC, has_rules=True)
            case "rest-explain":
                return Load(self.layered(), body, REST, has_rules=True)
            case "bare":
                return Load(self.bare(), frame, GRPC)
            case "bare-http1":
                return Load(self.bare(), frame, GRPC_OVER_HTTP1)
            case "gateway":
                return Load(self.gateway(), body, REST, self.bare(), has_rules=True)
            case "gateway-two":
                return Load(self.gateway(threads=2), body, REST, self.bare(), has_rules=True)
            case "gateway-twins":
                # A flag that changes nothing keeps this one from being the other.
                twin = self.gateway("--connect-timeout=5s")
                return Load(self.gateway(), body, HALF_REST, self.bare(), twin, has_rules=True)
            case "gateway-grpc":
                return Load(self.gateway(), frame, GRPC, self.bare(), has_rules=True)
            case "envoy":
                return Load(self.envoy(), body, REST, self.bare())
            case "envoy-grpc":
                return Load(self.envoy(), frame, GRPC, self.bare())
            case "grpc-gateway" | "vanguard":
                return Load(self.go_proxy(kind), body, REST, self.bare(), has_rules=True)
            case "connectrpc":
                server = self.start(peers.program("connectrpc-peer"), "serve")
                return Load(server, body, CONNECT, has_rules=True)
            case "peer":
                return Load(self.start(peers.program("peer")), body, REST)
            case "relay":
                relay = self.start(peers.program("relay"), self.bare().address)
                return Load(relay, frame, GRPC, self.bare())
        raise ValueError(f"there is no server called {kind}")

    def start(self, *words: Word, is_wrapped: bool = True) -> Server:
        if words not in self.started:
            server = serving([*(self.wrapper if is_wrapped else ()), *words, "ADDRESS"])
            self.started[words] = self.stack.enter_context(server)
        return self.started[words]

    def layered(self, *flags: str) -> Server:
        return self.start(self.billing, "serve", "--no-page", *flags, "--listen")

    def bare(self) -> Server:
        return self.start(self.billing, "serve", "--bare", "--listen")

    def gateway(self, *more: str, threads: int = 0) -> Server:
        flags: list[Word] = ["--descriptor-set", self.schema, "--upstream", self.bare().url]
        flags += [f"--threads={threads or self.threads}", "--log=warn", *more]
        return self.start(self.command, "gateway", *flags, "--listen")

    def go_proxy(self, name: str) -> Server:
        words = (peers.program("proxies"), name, self.bare().address)
        return self.start("env", f"GOMAXPROCS={self.threads}", *words, is_wrapped=False)

    def envoy(self) -> Server:
        if ("envoy",) not in self.started:
            services, upstreams = ["billing.v1.Billing"], [self.bare()]
            proxy = envoy.transcoder(self.schema, services, upstreams, workers=self.threads)
            self.started["envoy",] = self.stack.enter_context(proxy)
        return self.started["envoy",]
