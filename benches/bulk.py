"""What the layer costs beside bare tonic, for large messages and for streams."""

import argparse
import os
import re
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import grpc
from harness import Server, build, serving

GRPC = ("-Hcontent-type:application/grpc", "-Hte:trailers")


def varint(number: int) -> bytes:
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def blob(size: int, name: bytes = b"blob") -> bytes:
    return b"\x0a" + varint(len(name)) + name + b"\x12" + varint(size) + b"\x07" * size


def count(messages: int, size: int) -> bytes:
    return b"\x08" + varint(messages) + b"\x10" + varint(size)


@dataclass
class Load:
    name: str
    method: str
    messages: int
    size: int

    @property
    def path(self) -> str:
        return f"/bulk.v1.Bulk/{self.method}"

    def sent_and_answered(self) -> tuple[list[bytes], list[bytes]]:
        blobs, counted = [blob(self.size)] * self.messages, [count(self.messages, self.size)]
        return (counted, blobs) if self.method == "Download" else (blobs, counted)

    def verify(self, server: Server, has_layer: bool) -> None:
        """h2load cannot tell a gRPC failure from a success, nor see that the rules are off."""
        sent, answered = self.sent_and_answered()
        with grpc.insecure_channel(server.address) as channel:
            call = channel.stream_stream(self.path, bytes, bytes)
            if list(call(iter(sent))) != answered:
                raise RuntimeError(f"{self.name}: a wrong answer")
            if has_layer and self.method.endswith("Ruled"):
                refused = call(iter([blob(self.size, b"")]))
                if refused.code() != grpc.StatusCode.INVALID_ARGUMENT:
                    raise RuntimeError(f"{self.name}: the rule is off")

    def cpu_seconds(self, server: Server, body: Path, calls: int) -> float:
        """The server's time for each call."""
        before = server.cpu_seconds()
        words = ["h2load", "-c4", "-m8", *GRPC, f"-n{calls}", f"-d{body}", server.url + self.path]
        report = subprocess.check_output(words, text=True)
        if not re.search(rf"\b{calls} succeeded", report):
            raise RuntimeError(f"{self.name}:\n{report}")
        return (server.cpu_seconds() - before) / calls


LOADS = [
    Load("no rules: a call of 300 B", "Put", 1, 300),
    Load("no rules: a call of 2 MB", "Put", 1, 2_000_000),
    Load("no rules: a client stream of 300 B messages", "Upload", 1000, 300),
    Load("no rules: a client stream of 1 MB messages", "Upload", 8, 1_000_000),
    Load("one rule: a call of 2 MB", "PutRuled", 1, 2_000_000),
    Load("one rule: a client stream of 300 B messages", "UploadRuled", 1000, 300),
    Load("one rule: a client stream of 1 MB messages", "UploadRuled", 8, 1_000_000),
    Load("a server stream of 300 B messages", "Download", 1000, 300),
    Load("a server stream of 1 MB messages", "Download", 8, 1_000_000),
]


@dataclass
class Run:
    ratio: float
    layer_seconds: float
    bare_seconds: float
    # By how much each server's resident memory grew at its peak.
    layer_megabytes: float
    bare_megabytes: float


def run(program: Path, load: Load, body: Path, rounds: int, seconds: float) -> Run:
    """Fresh servers, and the median of the rounds' ratios."""
    with ExitStack() as stack:
        bare, layer = (
            stack.enter_context(serving([program, kind, "ADDRESS"])) for kind in ("bare", "layer")
        )
        idle = {server.port: server.megabytes() for server in (bare, layer)}
        load.verify(bare, has_layer=False)
        load.verify(layer, has_layer=True)

        load.cpu_seconds(layer, body, 64)
        start = time.perf_counter()
        load.cpu_seconds(bare, body, 64)
        calls = max(64, int(64 * seconds / (time.perf_counter() - start)))
        if load.messages * load.size < 1000:
            calls = int(seconds * 30_000)

        pairs = []
        for number in range(rounds):
            order = (layer, bare) if number % 2 else (bare, layer)
            spent = {server.port: load.cpu_seconds(server, body, calls) for server in order}
            pairs.append((spent[layer.port], spent[bare.port]))
        return Run(
            ratio=statistics.median(ours / theirs for ours, theirs in pairs),
            layer_seconds=statistics.median(ours for ours, _ in pairs),
            bare_seconds=statistics.median(theirs for _, theirs in pairs),
            layer_megabytes=layer.peak_megabytes() - idle[layer.port],
            bare_megabytes=bare.peak_megabytes() - idle[bare.port],
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=0.3, help="for each server in a round")
    parser.add_argument("--only", default="", help="a part of the names of the loads to run")
    options = parser.parse_args()
    if folder := os.environ.get("BINARIES"):
        program = Path(folder, "bulk")
    else:
        program = build("bulk", "--release", "-p", "bulk")

    print("| Load | CPU time, layer / bare tonic | Memory taken |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        body = Path(scratch, "body")
        for load in LOADS:
            if options.only not in load.name:
                continue
            sent, _ = load.sent_and_answered()
            body.write_bytes(b"".join(b"\0" + len(one).to_bytes(4) + one for one in sent))
            runs = [
                run(program, load, body, options.rounds, options.seconds)
                for _ in range(options.runs)
            ]
            best, *_, worst = sorted(runs * 2, key=lambda one: one.ratio)
            costs = f"{worst.layer_seconds * 1e6:,.1f} / {worst.bare_seconds * 1e6:,.1f} µs"
            ours = statistics.median(one.layer_megabytes for one in runs)
            theirs = statistics.median(one.bare_megabytes for one in runs)
            cpu = f"**{worst.ratio:.2f}** ({best.ratio:.2f}); {costs}"
            print(f"| {load.name} | {cpu} | {ours:.1f} / {theirs:.1f} MB |", flush=True)


if __name__ == "__main__":
    main()
