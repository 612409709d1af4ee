"""Connect's own conformance suite, against the command in front of the suite's reference server.

The suite wants an error to have the handler's details and no more, and we add ours to every error.
So its report is read here, and a case passes if the suite has no other complaint.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from connect_tools import MODULE, compile_protos, go, programs

PROTOS = [f"connectrpc/conformance/v1/{name}.proto" for name in ("service", "server_compat")]
CASES = 1584
# The envelope and an ErrorInfo.
OUR_DETAILS = 2
COUNT = re.compile(r"actual error contain (\d+) details; expecting (\d+)")
UNKNOWN_TYPE = re.compile(
    r"connect error JSON: details\[\d+\]: could not check debug data"
    r' because message type "tonic_issues.v1.Envelope" could not be resolved'
)
# The suite compares the text of internal errors too, and wants no deadline that it did not set.
FLAGS = ["--connect", "--mask-internal-errors", "false", "--default-timeout", "0", "--log", "off"]


@pytest.fixture(scope="module")
def report(command, tmp_path_factory):
    source = Path(go("list", "-m", "-f", "{{.Dir}}", "connectrpc.com/conformance"))
    schema = tmp_path_factory.mktemp("conformance") / "conformance.binpb"
    compile_protos(schema, source / "proto", *PROTOS)
    runner = [programs() / "connectconformance", "--conf", MODULE / "conformance.yaml"]
    adapter = [sys.executable, MODULE / "adapter.py", schema, programs() / "referenceserver"]
    words = [*runner, "--mode", "server", "--", *adapter, command, *FLAGS]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True).stdout


def is_about_our_details(complaint):
    if counts := COUNT.fullmatch(complaint):
        return int(counts[1]) == int(counts[2]) + OUR_DETAILS
    return bool(UNKNOWN_TYPE.match(complaint))


def complaints(report):
    """What the suite says of each case that it fails."""
    blocks = re.findall(r"^FAILED: (.*):\n((?:\t.*\n)+)", report, re.MULTILINE)
    return {
        case: [said for line in text.splitlines() if (said := line.lstrip("\t; "))]
        for case, text in blocks
    }


def test_every_case_is_run(report):
    passed, failed = map(int, re.search(r"(\d+) passed, (\d+) failed", report).groups())
    assert (passed + failed, failed) == (CASES, len(complaints(report)))


def test_the_only_complaints_are_of_the_details_that_we_add(report):
    others = {
        case: found
        for case, said in complaints(report).items()
        if (found := [it for it in said if not is_about_our_details(it)])
    }
    assert others == {}
