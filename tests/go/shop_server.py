"""The upstream of shop.proto. It records each call, and echoes it or does what its name says."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import grpc
from google.protobuf import any_pb2, descriptor_pb2, message_factory
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

CODES = {code.value[0]: code for code in grpc.StatusCode}


@dataclass
class Call:
    method: str
    metadata: list
    has_deadline: bool
    messages: list = field(default_factory=list)


def act(request, context):
    words = getattr(request, "name", "").split("-")
    if "metadata" in words:
        context.send_initial_metadata([("early", "1"), ("early", "2"), ("early-bin", b"\xff\xfe")])
        context.set_trailing_metadata([("late", "3")])
    if "created" in words:
        context.send_initial_metadata([("x-http-code", "201")])
    if "moved" in words:
        context.send_initial_metadata([("location", "/b"), ("retry-after", "1")])
    if "fail" in words:
        context.abort(CODES[request.page_size], "It failed: å")
    if "detailed" in words:
        detail = any_pb2.Any()
        detail.Pack(error_details_pb2.ErrorInfo(reason="SOLD_OUT", domain="shop"))
        status = status_pb2.Status(code=9, message="Sold out", details=[detail])
        context.abort_with_status(rpc_status.to_status(status))


def handler(method, types, calls):
    takes, gives = types[method.input_type[1:]], types[method.output_type[1:]]

    def reply(request):
        if gives.DESCRIPTOR.name == "HttpBody":
            return gives(content_type="text/csv", data=b"a,b")
        return request if gives is takes else gives()

    def answer(requests, context):
        # With no deadline, grpcio gives centuries.
        has_deadline = context.time_remaining() < 1e6
        metadata = list(map(tuple, context.invocation_metadata()))
        call = Call(method.name, metadata, has_deadline)
        calls.append(call)
        last = takes()
        for last in requests:
            call.messages.append(last)
            act(last, context)
            if method.server_streaming:
                for tag in last.tags:
                    if tag == "break":
                        context.abort(grpc.StatusCode.ABORTED, "It broke")
                    yield reply(takes(name=tag))
        if not method.server_streaming:
            yield reply(last)

    return grpc.stream_stream_rpc_method_handler(answer, takes.FromString, gives.SerializeToString)


@contextmanager
def serve(descriptor_set, calls):
    """Gives the server's address. Each call is added to `calls`."""
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set.read_bytes()).file
    types = message_factory.GetMessages(files)
    handlers = {it.name: handler(it, types, calls) for it in files[-1].service[0].method}
    service = grpc.method_handlers_generic_handler("shop.Shop", handlers)
    server = grpc.server(ThreadPoolExecutor(4), [service])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        server.stop(None)
