"""A grpcio server for `yard.proto`, which keeps one crate and every request that it gets."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

LABEL = b"\x89PNG\x00\xff"


class Yard(grpc.GenericRpcHandler):
    def __init__(self, descriptor_set: bytes) -> None:
        self.pool = descriptor_pool.DescriptorPool()
        for file in descriptor_pb2.FileDescriptorSet.FromString(descriptor_set).file:
            self.pool.Add(file)
        self.requests: dict[str, Any] = {}
        self.crate: Any = None

    def service(self, details: Any) -> Any:
        method = self.pool.FindMethodByName(details.method[1:].replace("/", "."))
        output = message_factory.GetMessageClass(method.output_type)

        def handle(request: Any, context: grpc.ServicerContext) -> Any:
            sent = json_format.MessageToDict(request, descriptor_pool=self.pool)
            self.requests.setdefault(method.name, sent)
            return self.answer(method.name, request, output(), context)

        read = message_factory.GetMessageClass(method.input_type).FromString
        return grpc.unary_unary_rpc_method_handler(handle, read, output.SerializeToString)

    def answer(self, method: str, request: Any, reply: Any, context: grpc.ServicerContext) -> Any:
        match method:
            case "CreateCrate":
                self.crate = request.crate
                self.crate.name = f"{request.parent}/crates/{request.crate_id}"
                return self.crate
            case "GetCrate" if self.crate is None:
                context.abort(grpc.StatusCode.NOT_FOUND, "No such crate")
            case "GetCrate":
                return self.crate
            case "UpdateCrate":
                request.update_mask.MergeMessage(request.crate, self.crate, True, True)
                return self.crate
            case "ListCrates":
                reply.crates.add(name=self.crate.name)
            case "DownloadLabel":
                reply.content_type, reply.data = "image/png", LABEL
            case "Notify":
                return request
            case "DeleteCrate":
                self.crate = None
        return reply


@contextmanager
def serve(yard: Yard) -> Iterator[str]:
    server = grpc.server(ThreadPoolExecutor(2), [yard])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        server.stop(0)
