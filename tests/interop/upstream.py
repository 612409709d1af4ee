"""A plain grpcio server for library.proto. Usage: upstream.py DESCRIPTOR_SET ADDRESS"""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
from google.protobuf import any_pb2, descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import Message
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status


def fail_with_opaque_details(context: grpc.ServicerContext) -> None:
    """The details are the service's own JSON, and no google.rpc.Status."""
    context.set_trailing_metadata((("grpc-status-details-bin", b'{"shelf":7}'),))
    context.abort(grpc.StatusCode.ABORTED, "On loan")


def add_book(book: Message, context: grpc.ServicerContext) -> Message:
    title = book.ListFields()[0][1]
    # One write, so that the lines of several threads do not mix.
    os.write(sys.stdout.fileno(), f"{title}\n".encode())
    if title == "unknown author":
        request, detail = error_details_pb2.BadRequest(), any_pb2.Any()
        request.field_violations.add(field="co_authors[1]", description="No such author")
        detail.Pack(request)
        status = status_pb2.Status(code=code_pb2.INVALID_ARGUMENT, message="no", details=[detail])
        context.abort_with_status(rpc_status.to_status(status))
    if title == "internal":
        context.abort(grpc.StatusCode.INTERNAL, "password=hunter2")
    if title == "opaque":
        fail_with_opaque_details(context)
    if title == "exception":
        raise ValueError("password=hunter2")
    if title == "slow":
        time.sleep(2)
    return book


def read_book(book: Message, context: grpc.ServicerContext) -> Iterator[Message]:
    yield from [book] * book.ListFields()[1][1]
    if book.ListFields()[0][1] == "internal":
        context.abort(grpc.StatusCode.INTERNAL, "password=hunter2")
    if book.ListFields()[0][1] == "opaque":
        fail_with_opaque_details(context)
    context.abort(grpc.StatusCode.OUT_OF_RANGE, "The end")


def main() -> None:
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(Path(sys.argv[1]).read_bytes()).file:
        pool.Add(file)
    book = message_factory.GetMessageClass(pool.FindMessageTypeByName("library.Book"))
    codec = (book.FromString, book.SerializeToString)
    methods = {
        "AddBook": grpc.unary_unary_rpc_method_handler(add_book, *codec),
        "ReadBook": grpc.unary_stream_rpc_method_handler(read_book, *codec),
    }
    handlers = [grpc.method_handlers_generic_handler("library.Library", methods)]
    server = grpc.server(ThreadPoolExecutor(32), handlers, compression=grpc.Compression.Gzip)
    reflection.enable_server_reflection(["library.Library", reflection.SERVICE_NAME], server, pool)
    server.add_insecure_port(sys.argv[2])
    server.start()
    server.wait_for_termination()


if __name__ == "__main__":
    main()
