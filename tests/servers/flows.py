"""The workflows and the activity that the worker runs."""

import asyncio
from datetime import timedelta

from temporalio import activity, workflow
from temporalio.exceptions import ApplicationError


@activity.defn
async def greet(name: str) -> str:
    activity.heartbeat()
    if not name:
        raise ApplicationError("no name", {"field": "name"}, type="Nameless", non_retryable=True)
    return f"Hello, {name}"


@workflow.defn(sandboxed=False)
class Greeting:
    @workflow.run
    async def run(self, name: str) -> str:
        limit = timedelta(minutes=1)
        return await workflow.execute_activity(greet, name, start_to_close_timeout=limit)


@workflow.defn(sandboxed=False)
class Crowd:
    """Each payload is allowed, but together they do not fit in one gRPC message."""

    @workflow.run
    async def run(self):
        limit, name = timedelta(minutes=1), "x" * 400_000
        await asyncio.gather(
            *(
                workflow.execute_activity(greet, name, start_to_close_timeout=limit)
                for _ in range(12)
            )
        )


@workflow.defn(sandboxed=False)
class Counter:
    def __init__(self):
        self.count, self.is_done = 0, False

    @workflow.run
    async def run(self) -> int:
        await workflow.wait_condition(lambda: self.is_done)
        return self.count

    @workflow.update
    def add(self, amount: int) -> int:
        self.count += amount
        return self.count

    @workflow.query
    def current(self) -> int:
        return self.count

    @workflow.signal
    def finish(self):
        self.is_done = True
