"""The upstream of tests/it/cli/isolation, on grpcio. Usage: routes_upstream.py DESCRIPTOR_SET"""

import asyncio
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, message_factory

Context = grpc.aio.ServicerContext[Any, Any]
SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"
MAX_STREAMS = 100


class Routes:
    address = ""
    health = SERVING

    async def check(self, request: bytes, context: Context) -> bytes:
        return self.health

    async def answer(self, messages: AsyncIterator[Any], context: Context) -> AsyncIterator[Any]:
        first = await anext(messages, None)
        if first is None:
            return
        name = first.name
        if name in ("well", "unwell", "flood"):
            context.set_compression(grpc.Compression.NoCompression)
        await context.send_initial_metadata([("x-served-by", "upstream")])
        if name == "headers":
            first.tags.extend(
                f"{key}: {value!s}" for key, value in context.invocation_metadata() or ()
            )
        elif name == "who":
            first.name = self.address
        elif name == "deadline":
            first.name = str(round(context.time_remaining() or 0))
        elif name in ("well", "unwell"):
            self.health = SERVING if name == "well" else NOT_SERVING
        elif name == "flood":
            first.body.data = bytes(1 << 16)
        yield first
        while name in ("ticks", "drizzle", "flood"):
            await asyncio.sleep(0.01 if name == "ticks" else 0)
            yield first
        if name == "stuck":
            await asyncio.Event().wait()
        if name == "broken":
            await asyncio.sleep(0.1)
            await context.abort(grpc.StatusCode.INTERNAL, "password=hunter2")
        async for message in messages:
            yield message


async def main() -> None:
    files = descriptor_pb2.FileDescriptorSet.FromString(Path(sys.argv[1]).read_bytes()).file
    messages, routes = message_factory.GetMessages(files), Routes()
    methods = {}
    for method in messages["routes.Call"].DESCRIPTOR.file.services_by_name["Routes"].methods:
        kind = messages[method.input_type.full_name]
        methods[method.name] = grpc.stream_stream_rpc_method_handler(
            routes.answer, kind.FromString, kind.SerializeToString
        )
    health = {"Check": grpc.unary_unary_rpc_method_handler(routes.check, bytes, bytes)}
    server = grpc.aio.server(
        handlers=[
            grpc.method_handlers_generic_handler("routes.Routes", methods),
            grpc.method_handlers_generic_handler("grpc.health.v1.Health", health),
        ],
        options=[("grpc.max_concurrent_streams", MAX_STREAMS)],
        # It then compresses for callers that never asked for it.
        compression=grpc.Compression.Gzip,
    )
    routes.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    await server.start()
    print(routes.address, flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    asyncio.run(main())
