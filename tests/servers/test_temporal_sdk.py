"""Temporal's Python SDK, whose client and worker both connect to Temporal or to the gateway."""

import asyncio
import random

import pytest
from flows import Counter, Crowd, Greeting, greet
from servers import PATIENCE
from temporalio.api.errordetails.v1 import NamespaceNotFoundFailure
from temporalio.client import Client, WorkflowFailureError, WorkflowQueryFailedError
from temporalio.exceptions import WorkflowAlreadyStartedError
from temporalio.service import RPCError, RPCStatusCode
from temporalio.worker import Worker


def run(scenario, server, namespace="default"):
    async def connected():
        return await scenario(await Client.connect(server.address, namespace=namespace))

    return asyncio.run(asyncio.wait_for(connected(), PATIENCE))


def rpc_error(scenario, server, namespace="default"):
    with pytest.raises(RPCError) as caught:
        run(scenario, server, namespace)
    return caught.value


def worker(client, queue):
    return Worker(
        client, task_queue=queue, workflows=[Greeting, Counter, Crowd], activities=[greet]
    )


@pytest.fixture(params=["temporal", "gateway"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def refusal(temporal, gateway):
    """The error of a call, which is the same both ways but for the details that are added."""

    def both(scenario, namespace="default"):
        direct, ours = (rpc_error(scenario, server, namespace) for server in (temporal, gateway))
        assert (ours.status, ours.message) == (direct.status, direct.message)
        *kept, envelope, info = ours.grpc_status.details
        assert kept == list(direct.grpc_status.details)
        assert envelope.TypeName() == "tonic_issues.v1.Envelope"
        assert info.TypeName() == "google.rpc.ErrorInfo"
        return ours

    return both


def test_a_worker_runs_a_workflow_with_an_activity(server, name):
    async def scenario(client):
        async with worker(client, name):
            return await client.execute_workflow(Greeting.run, "Ada", id=name, task_queue=name)

    assert run(scenario, server) == "Hello, Ada"


def test_an_activitys_failure_keeps_its_type(server, name):
    async def scenario(client):
        async with worker(client, name):
            await client.execute_workflow(Greeting.run, "", id=name, task_queue=name)

    with pytest.raises(WorkflowFailureError) as caught:
        run(scenario, server)
    cause = caught.value.cause.cause
    assert (cause.type, cause.message) == ("Nameless", "no name")
    assert list(cause.details) == [{"field": "name"}]


def test_updates_queries_and_signals(server, name):
    async def scenario(client):
        async with worker(client, name):
            handle = await client.start_workflow(Counter.run, id=name, task_queue=name)
            assert [await handle.execute_update(Counter.add, n) for n in (2, 3)] == [2, 5]
            assert await handle.query(Counter.current) == 5
            with pytest.raises(WorkflowQueryFailedError, match="nothing"):
                await handle.query("nothing")
            await handle.signal(Counter.finish)
            return await handle.result()

    assert run(scenario, server) == 5


def test_starting_twice_is_a_typed_error(server, name):
    async def scenario(client):
        first = await client.start_workflow(Counter.run, id=name, task_queue=name)
        with pytest.raises(WorkflowAlreadyStartedError) as caught:
            await client.start_workflow(Counter.run, id=name, task_queue=name)
        assert caught.value.run_id == first.result_run_id

    run(scenario, server)


def test_a_history_of_over_4_mib(server, name):
    async def scenario(client):
        handle = await client.start_workflow(Counter.run, id=name, task_queue=name)
        for value in values:
            await handle.signal("note", value)
        return (await handle.fetch_history()).events

    values = [random.randbytes(1_000_000) for _ in range(5)]
    signals = [
        event.workflow_execution_signaled_event_attributes for event in run(scenario, server)
    ]
    assert [payload.data for signal in signals for payload in signal.input.payloads] == values


def test_a_workflow_that_is_not_found(refusal):
    error = refusal(lambda client: client.get_workflow_handle("nothing").describe())
    assert error.status == RPCStatusCode.NOT_FOUND


def test_a_namespace_that_is_not_found(refusal):
    error = refusal(lambda client: client.count_workflows(), "nowhere")
    detail = NamespaceNotFoundFailure()
    assert error.grpc_status.details[0].Unpack(detail) and detail.namespace == "nowhere"


def test_a_payload_over_temporals_limit(refusal, name):
    value = bytes(3_000_000)
    error = refusal(lambda client: client.start_workflow("W", value, id=name, task_queue=name))
    assert error.status == RPCStatusCode.INVALID_ARGUMENT and "size exceeds limit" in error.message


def test_a_worker_learns_that_its_message_is_too_large(server, name):
    async def scenario(client):
        async with worker(client, name):
            handle = await client.start_workflow(Crowd.run, id=name, task_queue=name)
            await handle.result()

    # Temporal ends the workflow, where with any other error the worker would try for ever.
    with pytest.raises(WorkflowFailureError) as caught:
        run(scenario, server)
    assert caught.value.cause.message == "GrpcMessageTooLarge"


@pytest.mark.parametrize("make", [bytes, random.randbytes], ids=["compressible", "random"])
def test_a_message_over_grpcs_limit_is_refused_in_other_words(temporal, gateway, name, make):
    def scenario(client):
        return client.start_workflow("Idle", make(5_000_000), id=name, task_queue=name)

    direct, ours = (rpc_error(scenario, server) for server in (temporal, gateway))
    assert direct.status == ours.status == RPCStatusCode.RESOURCE_EXHAUSTED
    assert "larger than max" in direct.message and "4194304" in direct.message
    assert ours.message.startswith("grpc: received message larger than max (")
    assert "4194304" in ours.message
