"""Measures the table of docs/performance.md. Start it with `tools/python benches/compare.py`."""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import grpc
from google.protobuf import descriptor_pb2, json_format, message_factory
from harness import ROOT, Server, Word, build, envoy, release_binaries, serving

DATA = ROOT / "benches/data"
METHOD = "/billing.v1.Billing/PreviewInvoice"
ROUTE = "/api/v1/invoices:preview"
SIZES = ("small", "large")
# The order of a round. Loads that are compared stand close, so that they meet the same noise.
ORDER = (
    *("grpc refused", "grpc small", "bare small", "bare large", "grpc large"),
    *("rest refused", "peer small", "rest small", "envoy small", "gateway small"),
    *("peer large", "rest large", "envoy large", "gateway large"),
)


@dataclass
class Load:
    """One kind of call to one server, and the CPU time that it took in each round."""

    server: Server
    body: Path
    is_grpc: bool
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

    def run(self) -> None:
        if self.is_grpc:
            flags = ["-c4", "-m8", "-Hcontent-type:application/grpc", "-Hte:trailers"]
        else:
            flags = ["--h1", "-c32", "-Hcontent-type:application/json"]
        url = self.server.url + (METHOD if self.is_grpc else ROUTE)
        command: list[Word] = ["h2load", *flags, f"-n{self.requests}", "-d", self.body, url]

        servers = [self.server, *filter(None, [self.behind])]
        before = [server.cpu_seconds() for server in servers]
        report = subprocess.check_output(command, text=True)
        spent = [
            server.cpu_seconds() - start for server, start in zip(servers, before, strict=True)
        ]

        expected = "4xx" if self.body.stem == "refused" and not self.is_grpc else "2xx"
        counts = {kind: int(count) for count, kind in re.findall(r"(\d+) (\dxx)", report)}
        if counts[expected] != self.requests:
            raise RuntimeError(f"unexpected answers from {url}:\n{report}")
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
                call = urllib.request.Request(
                    self.server.url + ROUTE, self.body.read_bytes(), headers
                )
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


def start_loads(stack: ExitStack) -> dict[str, Load]:
    billing, command = release_binaries()
    peer = build("peer", "--release", "--manifest-path", "benches/peer/Cargo.toml")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    (folder / "billing.binpb").write_bytes(subprocess.check_output([billing, "descriptor-set"]))
    write_frames((folder / "billing.binpb").read_bytes(), folder)

    def start(*words: Word) -> Server:
        return stack.enter_context(serving(words))

    bare = start(billing, "serve", "--bare", "--listen", "ADDRESS")
    layers = start(billing, "serve", "--listen", "ADDRESS")
    schema: list[Word] = ["--descriptor-set", folder / "billing.binpb", "--upstream", bare.url]
    gateway = start(command, "gateway", *schema, "--threads", "1", "--listen", "ADDRESS")
    transcoder = envoy.transcoder(folder / "billing.binpb", ["billing.v1.Billing"], [bare])
    proxy, typed = stack.enter_context(transcoder), start(peer, "ADDRESS")

    loads = {}
    for size in (*SIZES, "refused"):
        frame, body = folder / f"{size}.grpc", DATA / f"{size}.json"
        loads[f"grpc {size}"] = Load(layers, frame, is_grpc=True)
        loads[f"rest {size}"] = Load(layers, body, is_grpc=False)
        if size in SIZES:
            loads[f"bare {size}"] = Load(bare, frame, is_grpc=True)
            loads[f"gateway {size}"] = Load(gateway, body, is_grpc=False, behind=bare)
            loads[f"envoy {size}"] = Load(proxy, body, is_grpc=False, behind=bare)
            loads[f"peer {size}"] = Load(typed, body, is_grpc=False)
    return loads


def row(title: str, *pairs: tuple[list[float], list[float]]) -> None:
    """The ratio is taken in each round, since a shared machine's speed drifts between them."""
    cells = []
    for a, b in pairs:
        low, middle, high = statistics.quantiles(x / y for x, y in zip(a, b, strict=True))
        times = f"{statistics.median(a):,.1f} / {statistics.median(b):,.1f} µs"
        cells.append(f"**{middle:.2f}** ({low:.2f} to {high:.2f}); {times}")
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def over_sockets(rounds: int, seconds: float) -> None:
    with ExitStack() as stack:
        loads = start_loads(stack)
        for load in loads.values():
            load.verify()
            load.warm_up(seconds)
        for count in range(rounds):
            for name in reversed(ORDER) if count % 2 else ORDER:
                loads[name].run()
        ours = loads["gateway small"].server.peak_megabytes()
        envoys = loads["envoy small"].server.peak_megabytes()

    cost = {name: load.own for name, load in loads.items()}
    cost |= {f"both {size}": loads[f"envoy {size}"].total for size in SIZES}
    for title, a, b in [
        ("gRPC with both layers and all rules / bare tonic", "grpc", "bare"),
        ("Envoy and its upstream / REST in process", "both", "rest"),
        ("Envoy alone / the standalone gateway", "envoy", "gateway"),
        ("REST in process / `rest_over_grpc`", "rest", "peer"),
    ]:
        row(title, *((cost[f"{a} {size}"], cost[f"{b} {size}"]) for size in SIZES))
    row(
        "A gRPC call refused with three issues / a good one",
        (cost["grpc refused"], cost["grpc small"]),
    )
    row("The same over REST", (cost["rest refused"], cost["rest small"]))
    memory = f"**{ours / envoys:.2f}**; {ours:.1f} / {envoys:.1f} MB"
    print(f"| Peak memory, the standalone gateway / Envoy | {memory} |", flush=True)


def in_process(rounds: int, seconds: float) -> None:
    """Short criterion runs, again and again, so that these rows too are compared round by round."""
    bench = ["cargo", "bench", "-q", "--features", "__internals", "--bench", "hot_paths", "--"]
    bench += [f"--warm-up-time={seconds / 4}", f"--measurement-time={seconds}"]
    bench += ["--sample-size=10", "--nresamples=1001", "/(read|write|large|routes)"]
    cost = defaultdict[str, list[float]](list)
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as home:
            environment = os.environ | {"CRITERION_HOME": home}
            subprocess.run(bench, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=True)
            for path in Path(home).glob("*/*/new/estimates.json"):
                nanoseconds = json.loads(path.read_text())["median"]["point_estimate"]
                cost["/".join(path.parts[-4:-2])].append(nanoseconds / 1e3)

    for title, way in [("JSON to wire", "read"), ("Wire to JSON", "write")]:
        pairs = ((cost[f"{size}/{way}_prost_reflect"], cost[f"{size}/{way}"]) for size in SIZES)
        row(f"{title}, prost-reflect / ours", *pairs)
    row(
        "Ten times the large body / the large body", (cost["call/large_x10"], cost["call/large_x1"])
    )
    row("1,000 routes / 10 routes", (cost["call/routes_1000"], cost["call/routes_10"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=101)
    parser.add_argument("--seconds", type=float, default=0.25, help="of each load in a round")
    parser.add_argument("--sockets-only", action="store_true", help="leaves out criterion's rows")
    arguments = parser.parse_args()
    if arguments.rounds < 2:
        parser.error("--rounds must be at least 2")
    if not shutil.which("h2load"):
        sys.exit("h2load is missing: on Debian it is in the package nghttp2-client")

    print("| Measure | Small | Large |\n|---|---|---|", flush=True)
    over_sockets(arguments.rounds, arguments.seconds)
    if not arguments.sockets_only:
        in_process(max(2, arguments.rounds // 4), arguments.seconds)


if __name__ == "__main__":
    main()
