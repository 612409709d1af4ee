"""Holds the command to its bound on memory: `tools/python benches/memory.py`. It needs Linux."""

import argparse
import asyncio
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path

import grpc
from google.protobuf.wrappers_pb2 import StringValue
from harness import ROOT, Server, Word, release_binaries, serving
from raw_http2 import END_STREAM, FRAME_BYTES, Caller, literal, post

MIB = 1 << 20
# The bound of docs/limits.md, for `--max-buffered 32MiB`.
BUDGET, CONSTANT, PER_CONNECTION = (32 + 128) * MIB, 48 * MIB, 4 * MIB
STREAMS = 1000
WIDE = (1 << 31) - 1
SECONDS_TO_SEND = 30
NAME = "b" * 10_000
Behavior = Callable[[Caller], Awaitable[None]]
# The number is the window that the caller gives each response.
Mix = tuple[Behavior, int]


async def open_all(caller: Caller, block: bytes, body: bytes, flags: int = 0) -> None:
    await caller.send(
        caller.open(block) + caller.data(caller.last_stream, body, flags=flags)
        for _ in range(STREAMS)
    )


async def go_on_sending(caller: Caller, piece: bytes, most: int, rounds: int) -> None:
    for _ in range(rounds):
        await caller.catch_up()
        await caller.send(caller.data(stream, piece, most) for stream in caller.credit)
        await asyncio.sleep(0.1)


async def unfinished_bodies(caller: Caller) -> None:
    await open_all(caller, post("/v1/items"), b" " * 16_000)


async def large_bodies(caller: Caller) -> None:
    await open_all(caller, post("/v1/items"), b" ")
    await go_on_sending(caller, b" " * FRAME_BYTES, most=8, rounds=16)


async def unread_uploads(caller: Caller) -> None:
    await open_all(caller, post("/v1/parts/stuck"), b"x")
    await go_on_sending(caller, bytes(FRAME_BYTES), most=16, rounds=16)


async def one_byte_frames(caller: Caller) -> None:
    await open_all(caller, post("/v1/parts/stuck"), b"x")
    await go_on_sending(caller, b"x", most=3000, rounds=3)


async def unread_downloads(caller: Caller) -> None:
    await open_all(caller, post("/v1/parts/flood"), b"x", END_STREAM)


async def unread_answers(caller: Caller) -> None:
    body = json.dumps({"name": "a" * 16_000}).encode()
    await open_all(caller, post("/v1/items"), body, END_STREAM)


async def large_headers(caller: Caller) -> None:
    await open_all(caller, post("/v1/items") + literal("cookie", "a" * 60_000), b" ")


async def many_headers(caller: Caller) -> None:
    """Each takes one byte on the wire: the static table's `accept-encoding`."""
    await open_all(caller, post("/v1/items") + b"\x90" * 1000, b" ")


MIXES: dict[str, Mix] = {
    "unfinished bodies of 16 kB": (unfinished_bodies, WIDE),
    "unfinished bodies of 2 MB": (large_bodies, WIDE),
    "uploads that the upstream does not read": (unread_uploads, WIDE),
    "the same in frames of one byte": (one_byte_frames, WIDE),
    "downloads with no window": (unread_downloads, 0),
    "downloads on a socket that is not read": (unread_downloads, WIDE),
    "answers on a socket that is not read": (unread_answers, WIDE),
    "headers of 60 kB": (large_headers, WIDE),
    "1,000 headers": (many_headers, WIDE),
}


@dataclass
class Bystander:
    """Makes good calls, each on a new connection, and watches what the gateway counts."""

    gateway: Server
    is_wanted: bool = True
    served: list[bool] = field(default_factory=list)
    slowest: float = 0
    most_counted: float = 0

    def fetch(self, path: str, body: bytes | None = None) -> str:
        headers = {"content-type": "application/json"}
        request = urllib.request.Request(self.gateway.url + path, body, headers)
        with suppress(OSError, HTTPException), urllib.request.urlopen(request, timeout=30) as it:
            return str(it.read().decode())
        return ""

    def over_rest(self) -> bool:
        return NAME in self.fetch("/v1/items", json.dumps({"name": NAME}).encode())

    def over_grpc(self) -> bool:
        """Unlike a call in HTTP/1, this one needs the room that the others are after."""
        message = StringValue(value=NAME).SerializeToString()
        with suppress(grpc.RpcError), grpc.insecure_channel(self.gateway.address) as channel:
            create = channel.unary_unary("/routes.Routes/Create", bytes, bytes)
            return bool(create(message, timeout=30) == message)
        return False

    def run(self) -> None:
        while self.is_wanted:
            for call in (self.over_rest, self.over_grpc):
                start = time.monotonic()
                self.served.append(call())
                self.slowest = max(self.slowest, time.monotonic() - start)
            gauges = r"(?m)^tonic_issues_(?:buffered|call_memory)_bytes (\S+)"
            counted = sum(map(float, re.findall(gauges, self.fetch("/metrics"))))
            self.most_counted = max(self.most_counted, counted)
            time.sleep(0.1)


async def until_full(gateway: Server) -> None:
    """Waits for two seconds in which the peak grows by less than a megabyte."""
    before = 0.0
    while gateway.process.poll() is None and (now := gateway.peak_megabytes()) > before + 1:
        before = now
        await asyncio.sleep(2)


async def misbehave(gateway: Server, mixes: list[Mix], connections: int) -> int:
    """Gives the number of streams that were opened."""
    callers: list[Caller] = []

    async def one(behave: Behavior, window: int) -> None:
        # The gateway may close such a connection, or stop reading it.
        with suppress(OSError, EOFError):
            async with asyncio.timeout(SECONDS_TO_SEND):
                callers.append(caller := await Caller.connect(gateway.port, window))
                await behave(caller)

    await asyncio.gather(*(one(*mixes[count % len(mixes)]) for count in range(connections)))
    await until_full(gateway)
    for caller in callers:
        caller.close()
    return sum((caller.last_stream + 1) // 2 for caller in callers)


@contextmanager
def capped_gateway(command: Path, schema: Path, cap: int) -> Iterator[Server]:
    python: list[Word] = [sys.executable, ROOT / "tests/interop/routes_upstream.py", schema]
    with subprocess.Popen(python, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as upstream:
        try:
            address = upstream.stdout.readline().decode().strip() if upstream.stdout else ""
            words: list[Word] = ["prlimit", f"--data={cap}", command, "gateway", "--threads=2"]
            words += ["--descriptor-set", schema, f"--upstream=http://{address}", "--log=off"]
            with serving([*words, "--max-buffered=32MiB", "--listen", "ADDRESS"]) as gateway:
                yield gateway
        finally:
            upstream.kill()


def measure(command: Path, schema: Path, title: str, connections: int) -> bool:
    bound = BUDGET + CONSTANT + PER_CONNECTION * connections
    mixes = [MIXES[title]] if title in MIXES else list(MIXES.values())
    with capped_gateway(command, schema, bound) as gateway, ThreadPoolExecutor() as pool:
        bystander = Bystander(gateway)
        calls = pool.submit(bystander.run)
        try:
            streams = asyncio.run(misbehave(gateway, mixes, connections))
        finally:
            bystander.is_wanted = False
        calls.result()
        is_alive = gateway.process.poll() is None
        peak = f"{gateway.peak_megabytes() * 1e6 / MIB:.0f} MiB" if is_alive else "aborted"
    served, counted = bystander.served, bystander.most_counted
    cells = [title, connections, f"{streams:,}", f"{bound // MIB} MiB", f"{counted / MIB:.0f} MiB"]
    cells += [peak, f"{sum(served)} of {len(served)}", f"{bystander.slowest:.1f} s"]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    # A load that the gateway turned away at once would show nothing.
    return is_alive and all(served) and counted > BUDGET / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connections", type=int, nargs="+", default=[12, 120])
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the mixes' names")
    arguments = parser.parse_args()
    titles = [it for it in [*MIXES, "all of these"] if any(part in it for part in arguments.only)]
    if not titles:
        parser.error("no mix has such a name")
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    command = release_binaries()[1]
    with tempfile.TemporaryDirectory() as folder:
        schema = Path(folder, "routes.binpb")
        flags = ["-Iproto", "-Itests/protos", "--include_imports", f"-o{schema}", "routes.proto"]
        subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *flags], cwd=ROOT)
        print("| Mix | Connections | Streams | Cap | Counted | Peak | Good calls | The slowest |")
        print("|---|---|---|---|---|---|---|---|", flush=True)
        runs = [(title, count) for count in arguments.connections for title in titles]
        if not all([measure(command, schema, *run) for run in runs]):
            sys.exit("the gateway aborted, a good call failed, or a mix left the budget half empty")


if __name__ == "__main__":
    main()
