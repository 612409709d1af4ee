"""Builds this repository's binaries, runs them on loopback and watches what they use."""

import ctypes
import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

ROOT = Path(__file__).resolve().parents[2]
Word = str | Path
# With the features that the Rust tests were built with, nothing is compiled again.
AS_FOR_TESTS = ("--workspace", "--all-features", "--tests")


def build(binary: str, *flags: Word) -> Path:
    """Builds one binary with cargo, and gives its path."""
    command = ["cargo", "build", "--quiet", "--message-format=json", "--bin", binary, *flags]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    programs = (Path(json.loads(line).get("executable") or "") for line in lines)
    return next(program for program in programs if program.name == binary)


def release_binaries() -> tuple[Path, Path]:
    """The billing example and the command, built as users would, or those in $BINARIES."""
    if folder := os.environ.get("BINARIES"):
        return Path(folder, "billing"), Path(folder, "tonic-issues")
    billing = build("billing", "--release", "-p", "billing")
    return billing, build("tonic-issues", "--release", "--features", "cli")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    @property
    def url(self) -> str:
        return f"http://{self.address}"

    def cpu_seconds(self) -> float:
        """User and system time of all its threads."""
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock)):
            raise RuntimeError(f"{self.process.args!r} has exited")
        return time.clock_gettime(clock.value)

    def peak_megabytes(self) -> float:
        return self._megabytes("VmHWM:")

    def megabytes(self) -> float:
        return self._megabytes("VmRSS:")

    def _megabytes(self, line: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(line)[1].split()[0]) * 1024 / 1e6


@contextmanager
def serving(
    command: Sequence[Word], port: int = 0, output: IO[bytes] | int = subprocess.DEVNULL
) -> Iterator[Server]:
    """Runs a server with one worker thread. The word ADDRESS stands for where it is to listen."""
    port = port or free_port()
    words = [f"127.0.0.1:{port}" if word == "ADDRESS" else word for word in command]
    environment = os.environ | {"TOKIO_WORKER_THREADS": "1"}
    with subprocess.Popen(words, env=environment, stdout=output) as process:
        try:
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                if process.poll() is not None:
                    raise RuntimeError(f"{words} exited with {process.returncode}")
                time.sleep(0.02)
            yield Server(process, port)
        finally:
            process.kill()
