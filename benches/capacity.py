"""The command's memory with many connections and streams: `tools/python benches/capacity.py`."""

import resource
import socket
import subprocess
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from harness import Word, release_binaries, serving

GET = b"GET /api/v1/invoices/1 HTTP/1.1\r\nhost: a\r\n\r\n"
IMPORT = b"POST /api/v1/invoices:import HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n"


def main() -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    billing, command = release_binaries()
    with ExitStack() as stack:
        schema = Path(stack.enter_context(tempfile.TemporaryDirectory()), "billing.binpb")
        schema.write_bytes(subprocess.check_output([billing, "descriptor-set"]))
        upstream = stack.enter_context(serving([billing, "serve", "--bare", "--listen", "ADDRESS"]))
        flags: list[Word] = ["--descriptor-set", schema, "--upstream", upstream.url]
        gateway = stack.enter_context(serving([command, "gateway", "--listen", "ADDRESS", *flags]))

        def connect(request: bytes) -> socket.socket:
            caller = stack.enter_context(socket.create_connection(("127.0.0.1", gateway.port)))
            caller.sendall(request)
            return caller

        def report(title: str, count: int, before: float) -> float:
            assert b"INV-001" in urllib.request.urlopen(f"{gateway.url}/api/v1/invoices/1").read()
            now = gateway.megabytes()
            each = f"{(now - before) * 1e3 / count:.0f} kB" if count else ""
            print(f"| {title} | {now:.0f} MB | {each} |", flush=True)
            return now

        print("| Open | Memory | For each |\n|---|---|---|")
        memory = report("nothing", 0, 0)
        for _ in range(10_000):
            assert connect(GET).recv(4096).startswith(b"HTTP/1.1 200")
        memory = report("10,000 idle connections, each after one call", 10_000, memory)
        streams = [connect(IMPORT) for _ in range(2_000)]
        time.sleep(3)
        report("2,000 streams besides, each on a connection of its own", 2_000, memory)
        for stream in streams:
            stream.sendall(b"0\r\n\r\n")
        assert all(stream.recv(4096).startswith(b"HTTP/1.1 200") for stream in streams)


if __name__ == "__main__":
    main()
