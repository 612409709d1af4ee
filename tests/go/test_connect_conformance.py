"""Connect's own conformance suite, against the command in front of the suite's reference server."""

import subprocess
import sys
from pathlib import Path

from connect_tools import MODULE, compile_protos, go, programs

PROTOS = [f"connectrpc/conformance/v1/{name}.proto" for name in ("service", "server_compat")]
FLAGS = [
    "--connect",
    # The suite wants an error to have the handler's details and no more.
    "--passive",
    # Connect keeps its masking when passive, and the suite compares the text of internal errors.
    "--mask-internal-errors=false",
    # Connect keeps its default deadline too, and the suite wants none that it did not set.
    "--default-timeout=0",
    "--log=off",
]


def test_every_case_passes(command, tmp_path):
    source = Path(go("list", "-m", "-f", "{{.Dir}}", "connectrpc.com/conformance"))
    schema = compile_protos(tmp_path / "conformance.binpb", source / "proto", *PROTOS)
    runner = [programs() / "connectconformance", "--conf", MODULE / "conformance.yaml"]
    adapter = [sys.executable, MODULE / "adapter.py", schema, programs() / "referenceserver"]
    words = [*runner, "--mode", "server", "--", *adapter, command, *FLAGS]

    done = subprocess.run(words, stdout=subprocess.PIPE, text=True)
    assert "1584 passed, 0 failed" in done.stdout, done.stdout
    assert done.returncode == 0
