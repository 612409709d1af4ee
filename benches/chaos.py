"""Makes good calls among bad callers and failing upstreams: `tools/python benches/chaos.py`."""

import argparse
import asyncio
import json
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import grpc
from harness import ROOT, Server, Word, envoy, release_binaries, serving

PREVIEW = "/api/v1/invoices:preview"
SMALL = (ROOT / "benches/data/small.json").read_bytes()
CALLS_PER_SECOND = 100
BUDGET_MEGABYTES = (256 << 20) / 1e6
# A frozen upstream has to be ejected within this time.
EJECTION_SECONDS = 20
Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


def post(path: str, body: bytes, headers: str = "", length: int = 0) -> bytes:
    head = f"POST {path} HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\n{headers}"
    return f"{head}content-length: {length or len(body)}\r\n\r\n".encode() + body


def invoice(number: str, size: int) -> bytes:
    line = {"description": "x" * size, "quantity": 1, "unitCents": "1"}
    return json.dumps({"invoice": {"number": number, "lines": [line]}}).encode()


def stock(upstream: Server) -> None:
    """Stores 6 MB of invoices, so that their list is a long download."""

    def nested(tag: int, contents: bytes) -> bytes:
        size = len(contents)
        return bytes([tag, size & 127 | 128, size >> 7 & 127 | 128, size >> 14]) + contents

    line = nested(0x2A, nested(0x0A, b"x" * 60_000) + b"\x10\x01\x18\x01")
    with grpc.insecure_channel(upstream.address) as channel:
        create = channel.unary_unary("/billing.v1.Billing/CreateInvoice", bytes, bytes)
        for count in range(100):
            create(nested(0x0A, nested(0x12, f"B-{count}".encode()) + line))


@dataclass
class GoodCalls:
    """REST and gRPC in turn, at a fixed rate, however slow the answers are."""

    front: Server
    idle: list[Connection] = field(default_factory=list)
    # When each started, how long it took, and whether it succeeded.
    done: list[tuple[float, float, bool]] = field(default_factory=list)

    async def over_rest(self) -> bool:
        reader, writer = (
            self.idle.pop()
            if self.idle
            else await asyncio.open_connection("127.0.0.1", self.front.port)
        )
        if reader.at_eof():
            return await self.over_rest()
        writer.write(post(PREVIEW, SMALL))
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        if b"content-length: " in head:
            body = await reader.readexactly(int(head.split(b"content-length: ")[1].split()[0]))
        else:
            body = await reader.readuntil(b"0\r\n\r\n")
        self.idle.append((reader, writer))
        return head.startswith(b"http/1.1 200") and b"Consulting" in body

    async def run(self, seconds: float) -> None:
        async with grpc.aio.insecure_channel(self.front.address) as channel:
            preview = channel.unary_unary("/billing.v1.Billing/PreviewInvoice", bytes, bytes)

            async def over_grpc() -> bool:
                return bool(await preview(b"\x0a\x03\x12\x01A") == b"\x12\x01A")

            async def timed(call: Callable[[], Awaitable[bool]]) -> None:
                start, is_good = time.monotonic(), False
                with suppress(OSError, EOFError, grpc.RpcError):
                    is_good = await asyncio.wait_for(call(), 35)
                self.done.append((start, time.monotonic() - start, is_good))

            async with asyncio.TaskGroup() as calls:
                start = time.monotonic()
                for count in range(int(seconds * CALLS_PER_SECOND)):
                    await asyncio.sleep(start + count / CALLS_PER_SECOND - time.monotonic())
                    calls.create_task(timed(over_grpc if count % 2 else self.over_rest))

    def p99(self) -> float:
        times = sorted(seconds for _, seconds, is_good in self.done if is_good)
        return times[int(len(times) * 0.99)] * 1e3


async def misbehave(front: Server, request: bytes, stay: float, pause: float) -> None:
    """Sends a request, reads none of the answer and leaves, again and again."""
    loop = asyncio.get_running_loop()
    while True:
        with socket.socket() as caller, suppress(OSError):
            caller.setblocking(False)
            caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            await loop.sock_connect(caller, ("127.0.0.1", front.port))
            await asyncio.wait_for(loop.sock_sendall(caller, request), 30)
            await asyncio.sleep(stay)
        await asyncio.sleep(pause)


async def bad_callers(front: Server) -> None:
    large = invoice("L", 3_000_000)
    kinds = [
        (12, b"GET /api/v1/invoices HTTP/1.1\r\nhost: a\r\n\r\n", 70.0, 1.0),
        (12, post(PREVIEW, large), 70.0, 1.0),
        (10, post(PREVIEW, SMALL), 0.0, 0.2),
        (2, post(PREVIEW, SMALL, f"cookie: {'a' * 70_000}\r\n"), 0.1, 0.3),
        (100, post(PREVIEW, large[:2_900_000], length=len(large)), 25.0, 5.0),
    ]
    async with asyncio.TaskGroup() as group:
        for count, request, stay, pause in kinds:
            for _ in range(count):
                group.create_task(misbehave(front, request, stay, pause))
                await asyncio.sleep(0.1)


async def measure(peer: str, seconds: float, stack: ExitStack) -> bool:
    billing, command = release_binaries()
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    (folder / "billing.binpb").write_bytes(subprocess.check_output([billing, "descriptor-set"]))

    def upstream(port: int = 0) -> Server:
        bare: list[Word] = [billing, "serve", "--bare", "--listen", "ADDRESS"]
        server = stack.enter_context(serving(bare, port))
        stock(server)
        return server

    upstreams = [upstream() for _ in range(3)]
    flags: list[Word] = ["--descriptor-set", folder / "billing.binpb", "--listen", "ADDRESS"]
    flags += ["--threads=1", "--log=error", *(f"--upstream={each.url}" for each in upstreams)]
    front = stack.enter_context(
        envoy.transcoder(folder / "billing.binpb", ["billing.v1.Billing"], upstreams, ejects=True)
        if peer == "envoy"
        else serving([command, "gateway", *flags])
    )

    calm, good = GoodCalls(front), GoodCalls(front)
    await calm.run(seconds / 10)
    load, bad = asyncio.create_task(good.run(seconds)), asyncio.create_task(bad_callers(front))
    excused = []
    for signal_number in (signal.SIGSTOP, signal.SIGKILL):
        await asyncio.sleep(seconds / 6)
        stopped_at = time.monotonic()
        upstreams[0].process.send_signal(signal_number)
        excused.append((stopped_at, EJECTION_SECONDS if signal_number == signal.SIGSTOP else 0.1))
        await asyncio.sleep(seconds / 6)
        upstreams[0].process.kill()
        upstreams[0].process.wait()
        upstreams[0] = await asyncio.to_thread(upstream, upstreams[0].port)
        if peer != "envoy":
            front.process.send_signal(signal.SIGHUP)
    await load
    bad.cancel()

    failed = [(start, took) for start, took, is_good in calm.done + good.done if not is_good]
    others = sum(
        not any(start + took >= at and start <= at + grace for at, grace in excused)
        for start, took in failed
    )
    peak = front.peak_megabytes()
    cells = [peer, f"{len(calm.done + good.done):,}", len(failed) - others, others]
    cells += [f"{calm.p99():.1f} ms", f"{good.p99():.1f} ms", f"{peak:.0f} MB"]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return peer == "envoy" or (others == 0 and peak <= BUDGET_MEGABYTES + 100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--only", choices=["gateway", "envoy"])
    arguments = parser.parse_args()
    print("| | Good calls | Lost with the upstream | Other failures | p99, calm | p99 | Memory |")
    print("|---|---|---|---|---|---|---|", flush=True)
    for peer in [arguments.only] if arguments.only else ["gateway", "envoy"]:
        with ExitStack() as stack:
            if not asyncio.run(measure(peer, arguments.seconds, stack)):
                sys.exit("a good call failed, or the memory went over its budget")


if __name__ == "__main__":
    main()
