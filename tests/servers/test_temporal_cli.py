"""The `temporal` command prints the same before Temporal and before the gateway."""

import json
import subprocess

import pytest
from servers import PATIENCE, eventually


def run(server, line):
    flags = ["--disable-config-file", "--disable-config-env", f"--address={server.address}"]
    words = ["temporal", *line.split(), *flags]
    result = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)
    return result.returncode, result.stdout + result.stderr


@pytest.fixture
def alike(temporal, gateway):
    def both(line):
        direct = run(temporal, line)
        assert run(gateway, line) == direct
        return direct

    return both


def start(name):
    return f"workflow start --type Idle --task-queue {name} --workflow-id {name} --fail-existing"


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("operator cluster health", "SERVING"),
        ("operator cluster system -o json", "serverVersion"),
        ("operator cluster describe -o json", "sqlite"),
        ("operator namespace describe -n default -o json", "NAMESPACE_STATE_REGISTERED"),
        ("operator search-attribute list -o json", "WorkflowType"),
    ],
)
def test_answers(alike, line, text):
    status, output = alike(line)
    assert status == 0 and text in output


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("workflow describe -w nothing", "workflow not found for ID: nothing"),
        ("workflow signal -w nothing --name go", "workflow not found for ID: nothing"),
        ("workflow list -n nowhere", "Namespace nowhere is not found"),
        ("workflow list --query Colour=1", "invalid query"),
        ("operator namespace create -n default", 'Namespace "default" already exists'),
        ("schedule describe --schedule-id nothing", "not found"),
    ],
)
def test_errors(alike, line, text):
    status, output = alike(line)
    assert status == 1 and text in output


def test_a_workflow_from_start_to_end(alike, gateway, name):
    run_id = json.loads(run(gateway, f"{start(name)} --input [1] -o json")[1])["runId"]
    status, output = alike(start(name))
    assert status == 1 and f"already running. WorkflowId: {name}, RunId: {run_id}" in output

    assert run(gateway, f"workflow signal -w {name} --name go")[0] == 0
    assert run(gateway, f"workflow terminate -w {name} --reason enough")[0] == 0
    events = json.loads(alike(f"workflow show -w {name} -o json")[1])["events"]
    assert events[-1]["workflowExecutionTerminatedEventAttributes"]["reason"] == "enough"
    assert "TERMINATED" in alike(f"workflow describe -w {name} -o json")[1]
    assert alike(f"workflow result -w {name} -o json")[0] == 1
    listing = f"workflow list --query WorkflowId='{name}' -o json"
    eventually(lambda: "TERMINATED" in run(gateway, listing)[1])
    assert run_id in alike(listing)[1]
