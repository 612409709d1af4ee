"""Measures what costly requests cost. Start it with `tools/python benches/abuse.py`."""

import gzip
import json
import random
import re
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Server, Word, release_binaries, serving

MAX_SECONDS, MAX_MEGABYTES = 1, 200
# A server that runs away is stopped at these, so that it cannot take the machine with it.
CAPS = ["prlimit", f"--data={1 << 30}", "--cpu=20"]
FOUR_MB = 4_000_000
PASSED = "not_implemented"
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


def on_rules() -> Iterator[Attack]:
    """For data/costly.proto. The upstream lacks its methods, so a request that passes gets 501."""

    def case(title: str, message: str, body: bytes, expected: str = PASSED) -> Attack:
        return Attack(title, f"/costly.Costly/Check{message}", frame(body), expected)

    too_large, sevens = "content_too_large", field(1, b"\7" * FOUR_MB)
    distinct = field(1, b"".join(varint(n * 7919 % 1_300_021) for n in range(1_300_000)))
    yield case("4 MB of words, a CEL pattern on each", "Words", field(1, b"a") * (FOUR_MB // 3))
    yield case("4 million numbers, CEL on each", "Numbers", sevens)
    yield case("4 million numbers, `all`", "Loop", sevens)
    yield case("4 million numbers, `map`", "Mapped", sevens)
    yield case("1.3 million numbers, `unique` twice", "Unique", distinct)
    entries = b"".join(field(1, b"\x08" + varint(n * 7919 % 660_001)) for n in range(660_000))
    yield case("660,000 keys, each looked up", "Lookups", entries)
    yield case("2 million empty messages, `size`", "Sized", field(1, b"") * (FOUR_MB // 2))
    yield case("A quadratic rule, with `max_items`", "Few", distinct, "array_too_large")
    yield case("A quadratic rule, 4 MB", "Pairs", distinct, too_large)
    halves = field(1, b"x" * (FOUR_MB // 2)) + field(2, b"y" * (FOUR_MB // 2))
    yield case("`replace` that would make 4 TB", "Growing", halves, too_large)
    patterns = b"".join(field(1, rb"(?i)\pL{99}%d" % n) for n in range(200_000))
    yield case("200,000 patterns to compile", "Given", patterns, too_large)
    text = bytes(random.Random(0).choices(b"ab", k=FOUR_MB))
    yield case("A new DFA state for each byte", "States", field(1, text), too_large)
    huge = field(1, struct.pack("<d", 1e300) * (FOUR_MB // 8))
    yield case("500,000 long numbers to format", "Formatted", huge, too_large)


def send(command: Path, server: Server, path: str, body: bytes, header: str) -> tuple[str, float]:
    """The answer's JSON, and how long it took to come."""
    is_grpc = not path.startswith("/api")
    content_type = "content-type: application/" + ("grpc" if is_grpc else "json")
    call = [
        "curl",
        "-si",
        "--max-time",
        "20",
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
    protos.append(ROOT / "benches/data/costly.proto")
    failures = 0
    print("| Request | Answer | In process | Standalone gateway |\n|---|---|---|---|")
    for attack in [*attacks(), *on_rules()]:
        cells = []
        # Fresh servers, so that each peak belongs to one request.
        with ExitStack() as stack:
            bare = stack.enter_context(serving([billing, "serve", "--bare", "--listen", "ADDRESS"]))
            flags: list[Word] = ["--log", "off", "--upstream", bare.url, "--proto", *protos]
            commands: list[list[Word]] = [[billing, "serve"], [command, "gateway", *flags]]
            for words in commands:
                if words[0] == billing and attack.path not in (REST, GRPC):
                    cells.append("")
                    continue
                server = stack.enter_context(serving([*CAPS, *words, "--listen", "ADDRESS"]))
                answer, seconds = send(command, server, attack.path, attack.body, attack.header)
                after, _ = send(command, server, f"{REST}:preview", SMALL, "accept: */*")
                peak = server.peak_megabytes()
                cells.append(f"{seconds * 1000:.0f} ms, {peak:.0f} MB")
                is_bounded = seconds < MAX_SECONDS and peak < MAX_MEGABYTES
                if not (is_bounded and f'"{attack.expected}"' in answer and "totalCents" in after):
                    failures += 1
                    print(f"FAILED: {answer[:200]}", file=sys.stderr)
        outcome = "passes" if attack.expected == PASSED else f"`{attack.expected}`"
        print(f"| {attack.title} | {outcome} | {' | '.join(cells)} |", flush=True)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
