"""What the example's file sets up: two upstreams on one port, and more time for calls that wait."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from harness import serving
from rest import b64, the_issue
from servers import PATIENCE, eventually, http, replace_once
from temporalio.api.workflowservice.v1 import PollWorkflowTaskQueueRequest as Poll
from temporalio.api.workflowservice.v1 import WorkflowServiceStub
from temporalio.bridge.proto.health.v1 import HealthCheckRequest, HealthCheckResponse

WORKFLOWS = "temporal.api.workflowservice.v1.WorkflowService"


@pytest.fixture
def plain_gateway(command, etcd, etcd_schema):
    """Before etcd alone, with the default deadline."""
    flags = ["--listen", "ADDRESS", "--upstream", etcd.url, "--descriptor-set", etcd_schema]
    with serving([command, "gateway", *flags]) as server:
        yield server


def check(command, config):
    words = [command, "gateway", "--config", config, "--check"]
    return subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE)


def test_the_file_passes_the_check(command, config):
    result = check(command, config)
    assert result.returncode == 0, result.stderr


def test_the_check_reports_every_fault(command, config):
    faults = {"access-log": "acess-log", '"10m"': '"a while"'}
    broken = config.with_name("broken.toml")
    broken.write_text(replace_once(config.read_text(), faults))
    result = check(command, broken)
    assert result.returncode == 2
    assert "acess-log" in result.stderr and "`default-timeout`" in result.stderr


def health(server, service):
    with grpc.insecure_channel(server.address) as channel:
        call = channel.unary_unary(
            "/grpc.health.v1.Health/Check",
            HealthCheckRequest.SerializeToString,
            HealthCheckResponse.FromString,
        )
        try:
            return call(HealthCheckRequest(service=service), timeout=PATIENCE).status
        except grpc.RpcError as error:
            return error.code()


def test_a_health_check_goes_to_the_services_server(etcd, temporal, gateway):
    assert health(etcd, WORKFLOWS) == grpc.StatusCode.NOT_FOUND
    assert health(gateway, WORKFLOWS) == health(temporal, WORKFLOWS) == HealthCheckResponse.SERVING
    assert health(gateway, "") == health(etcd, "") == HealthCheckResponse.SERVING
    with http(gateway.url) as client:
        assert client.get("/readyz").status_code == 200


def reflected_services(server):
    with grpc.insecure_channel(server.address) as channel:
        return ProtoReflectionDescriptorDatabase(channel).get_services()


def test_reflection_goes_to_the_default_upstream(command, config, temporal, gateway):
    with pytest.raises(grpc.RpcError) as caught:
        reflected_services(gateway)
    assert caught.value.code() == grpc.StatusCode.UNIMPLEMENTED

    flags = [f"--upstream-for={name}.*={temporal.url}" for name in ("temporal", "grpc.reflection")]
    with serving([command, "gateway", "--config", config, "--listen", "ADDRESS", *flags]) as other:
        assert WORKFLOWS in reflected_services(other) == reflected_services(temporal)


def poll(channel, queue):
    request = Poll(namespace="default", task_queue={"name": queue})
    return WorkflowServiceStub(channel).PollWorkflowTaskQueue.future(request)


def test_temporal_itself_refuses_a_poll_with_no_deadline(temporal, name):
    with grpc.insecure_channel(temporal.address) as channel, pytest.raises(grpc.RpcError) as caught:
        poll(channel, name).result(PATIENCE)
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_a_poll_and_a_lock_outlast_the_default_deadline(gateway, plain_gateway, name):
    with (
        ThreadPoolExecutor(1) as pool,
        grpc.insecure_channel(gateway.address) as channel,
        http(gateway.url) as ours,
        http(plain_gateway.url) as plain,
    ):

        def lock(client):
            return client.post("/v3/lock/lock", json={"name": b64(name), "lease": lease()})

        def lease():
            return ours.post("/v3/lease/grant", json={"TTL": 600}).json()["ID"]

        def waiting():
            keys = {"key": b64(f"{name}/"), "range_end": b64(f"{name}0"), "count_only": True}
            return ours.post("/v3/kv/range", json=keys).json()["count"] == "2"

        held = lock(ours).json()["key"]
        task, turn = poll(channel, name), pool.submit(lock, ours)
        eventually(waiting)
        # This call starts last, so when it has run out of time, the others have waited longer.
        assert the_issue(lock(plain))["code"] == "gateway_timeout"
        assert not task.done() and not turn.done()

        ours.post("/v3/lock/unlock", json={"key": held}).raise_for_status()
        assert turn.result().json()["key"] != held
        start = {"workflowType": {"name": "Idle"}, "taskQueue": {"name": name}}
        ours.post(f"/api/v1/namespaces/default/workflows/{name}", json=start).raise_for_status()
        assert task.result(PATIENCE).workflow_execution.workflow_id == name
