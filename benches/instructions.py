"""Counts the instructions of a call with callgrind: `tools/python benches/instructions.py`."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from loads import Load, Servers

LOADS = (
    *("bare small", "grpc small", "grpc refused", "bare large", "grpc large"),
    *("bare-http1 small", "peer small"),
    *("rest small", "rest refused", "gateway small", "peer large", "rest large", "gateway large"),
    *("grpc-explain small", "grpc-explain refused", "rest-explain small", "rest-explain refused"),
    *("gateway-grpc small", "gateway-grpc large", "relay small", "relay large"),
    *("connect small", "connectrpc small", "connect large", "connectrpc large"),
)


def count(load: Load, folder: Path, profile: Path) -> int:
    """The instructions of one call, outside the kernel. Leaves their profile in a file."""
    pid = load.server.process.pid
    if "--tool=callgrind" not in str(load.server.process.args):
        sys.exit("only the servers in Rust are counted")

    def control(flag: str) -> None:
        subprocess.run(["callgrind_control", flag, str(pid)], capture_output=True, check=True)

    load.verify()
    load.requests = 320
    load.h2load()
    control("--zero")
    load.requests = 640 if load.body.stem == "large" else 6400
    load.h2load()
    control("--dump")
    (dump,) = folder.glob(f"{pid}.*")
    shutil.move(dump, profile)
    (total,) = re.findall(r"^summary: (\d+)", profile.read_text(), re.MULTILINE)
    return int(total) // load.requests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loads", nargs="*", default=LOADS, help="such as 'rest small'")
    parser.add_argument("--profiles", type=Path, help="keeps them here, for callgrind_annotate")
    arguments = parser.parse_args()
    if not shutil.which("valgrind"):
        sys.exit("valgrind is missing")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        profiles: Path = arguments.profiles or folder
        profiles.mkdir(parents=True, exist_ok=True)
        callgrind = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={folder}/%p"]
        servers = Servers(stack, callgrind)
        for name in arguments.loads:
            profile = profiles / name.replace(" ", "-")
            print(f"{name:24}{count(servers.load(name), folder, profile):>12,}", flush=True)


if __name__ == "__main__":
    main()
