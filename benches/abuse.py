"""Measures the refusal of costly requests. Start it with `tools/python benches/abuse.py`."""

import gzip
import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Server, Word, release_binaries, serving

MAX_SECONDS, MAX_MEGABYTES = 1, 200
FOUR_MB = 4_000_000
REST, GRPC = "/api/v1/invoices", "/billing.v1.Billing/CreateInvoice"
SMALL = (ROOT / "benches/data/small.json").read_bytes()


@dataclass
class Attack:
    title: str
    path: str
    body: bytes
    expected: str
    header: str = "accept: */*"


def field(number: int, contents: bytes) -> bytes:
    return varint(number << 3 | 2) + varint(len(contents)) + contents


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def frame(message: bytes, flag: int = 0) -> bytes:
    return bytes([flag]) + len(message).to_bytes(4) + message


def nested(number: int, levels: int) -> bytes:
    """A message that holds itself in this field, written from the inside out."""
    heads, size = [], 0
    for _ in range(levels):
        heads.append(varint(number << 3 | 2) + varint(size))
        size += len(heads[-1])
    return b"".join(reversed(heads))


def attacks() -> Iterator[Attack]:
    lines = field(1, field(2, b"INV-9") + field(5, b"") * (FOUR_MB // 2))
    yield Attack("4 MB of empty `lines`, protobuf", GRPC, frame(lines), "array_too_large")
    body = b'{"invoice":{"number":"INV-9","lines":[' + b"{}," * (FOUR_MB // 3) + b"{}]}}"
    yield Attack("4 MB of empty `lines`, JSON", REST, body, "array_too_large")
    body = json.dumps({f"k{n}": 0 for n in range(250_000)}).encode()
    yield Attack("250,000 unknown keys", REST, body, "field_unknown")
    yield Attack("500,000 open brackets", REST, b'{"x":' + b"[" * 500_000, "depth_exceeded")
    yield Attack("Protobuf groups, 500,000 deep", GRPC, frame(b"\x7b" * 500_000), "bad_request")
    recursive = frame(nested(2, 500_000))
    yield Attack(
        "A recursive message, 500,000 deep", "/rules.Rules/CheckTree", recursive, "depth_exceeded"
    )
    bomb, title = gzip.compress(b" " * 500_000_000), "gzip that inflates to 500 MB"
    yield Attack(f"{title}, REST", REST, bomb, "content_too_large", "content-encoding: gzip")
    yield Attack(f"{title}, gRPC", GRPC, frame(bomb, 1), "content_too_large", "grpc-encoding: gzip")
    yield Attack("A frame that announces 4 GB", GRPC, b"\0\xff\xff\xff\xff", "content_too_large")


def send(command: Path, server: Server, path: str, body: bytes, header: str) -> tuple[str, float]:
    """The answer's JSON, and how long it took to come."""
    is_grpc = not path.startswith("/api")
    content_type = "content-type: application/" + ("grpc" if is_grpc else "json")
    call = [
        "curl",
        "-si",
        "--noproxy",
        "*",
        "--data-binary",
        "@-",
        "-H",
        content_type,
        "-H",
        header,
    ]
    call += ["--http2-prior-knowledge"] if is_grpc else ["-H", "expect:"]
    start = time.perf_counter()
    answer = subprocess.run([*call, server.url + path], input=body, capture_output=True).stdout
    seconds = time.perf_counter() - start
    if details := re.search(rb"grpc-status-details-bin:.*", answer):
        return subprocess.check_output([command, "decode"], input=details[0]).decode(), seconds
    return answer.decode().partition("\r\n\r\n")[2], seconds


def main() -> None:
    billing, command = release_binaries()
    protos = [ROOT / "examples/billing/proto/billing.proto", ROOT / "tests/protos/rules.proto"]
    failures = 0
    print("| Request | Refusal | In process | Standalone gateway |\n|---|---|---|---|")
    for attack in attacks():
        cells = []
        # Fresh servers, so that each peak belongs to one request.
        with ExitStack() as stack:
            bare = stack.enter_context(serving([billing, "serve", "--bare", "--listen", "ADDRESS"]))
            flags: list[Word] = ["--log", "off", "--upstream", bare.url, "--proto", *protos]
            commands: list[list[Word]] = [[billing, "serve"], [command, "gateway", *flags]]
            for words in commands:
                if words[0] == billing and attack.path not in (REST, GRPC):
                    cells.append("no such message")
                    continue
                server = stack.enter_context(serving([*words, "--listen", "ADDRESS"]))
                answer, seconds = send(command, server, attack.path, attack.body, attack.header)
                after, _ = send(command, server, f"{REST}:preview", SMALL, "accept: */*")
                peak = server.peak_megabytes()
                cells.append(f"{seconds * 1000:.0f} ms, {peak:.0f} MB")
                is_bounded = seconds < MAX_SECONDS and peak < MAX_MEGABYTES
                if not (is_bounded and f'"{attack.expected}"' in answer and "totalCents" in after):
                    failures += 1
                    print(f"FAILED: {answer[:200]}", file=sys.stderr)
        print(f"| {attack.title} | `{attack.expected}` | {' | '.join(cells)} |", flush=True)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
