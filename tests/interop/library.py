"""The grpcio server of library.proto, and the command in front of it."""

import json
import subprocess
import sys
from contextlib import AbstractContextManager
from pathlib import Path

from calls import Answer, rest
from harness import Server, Word, serving

HERE = Path(__file__).parent
ADD_BOOK = "/library.Library/AddBook"


def python_server(library_set: Path, port: int = 0) -> AbstractContextManager[Server]:
    command: list[Word] = [sys.executable, HERE / "upstream.py", library_set, "ADDRESS"]
    return serving(command, port, subprocess.PIPE)


def before(command: Path, upstream: str, *source: Word) -> AbstractContextManager[Server]:
    flags = ["--listen", "ADDRESS", "--upstream", upstream]
    return serving([command, "gateway", *flags, *source], output=subprocess.PIPE)


def next_line(server: Server) -> str:
    assert server.process.stdout
    return server.process.stdout.readline().decode().strip()


def titled(title: str) -> bytes:
    return bytes([0x0A, len(title)]) + title.encode()


def add(gateway: Server, title: str) -> Answer:
    return rest(gateway, "POST /v1/books", json.dumps({"title": title}))
