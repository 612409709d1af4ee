"""A grpcio server that echoes orders and reports. Usage: shop_upstream.py ADDRESS"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import grpc
from google.protobuf import any_pb2
from google.rpc import code_pb2, error_details_pb2, status_pb2
from grpc_status import rpc_status


def place_order(order: bytes, context: grpc.ServicerContext) -> bytes:
    if b"sold-out" in order:
        request, detail = error_details_pb2.BadRequest(), any_pb2.Any()
        request.field_violations.add(field="items[0].sku", description="Sold out")
        request.field_violations.add(field="items", description="Nothing is left to send")
        detail.Pack(request)
        status = status_pb2.Status(code=code_pb2.INVALID_ARGUMENT, message="no", details=[detail])
        context.abort_with_status(rpc_status.to_status(status))
    if b"crash" in order:
        raise ValueError("crash")
    if b"never" in order:
        ended = Event()
        if context.add_callback(ended.set):
            ended.wait()
    return order


def watch(report: bytes, context: grpc.ServicerContext) -> Iterator[bytes]:
    yield from [report, report]
    if b"sold-out" in report:
        context.abort(grpc.StatusCode.ALREADY_EXISTS, "Sold out")


def main() -> None:
    server = grpc.server(ThreadPoolExecutor(32))
    shop = {"PlaceOrder": grpc.unary_unary_rpc_method_handler(place_order, bytes, bytes)}
    reports = {"Watch": grpc.unary_stream_rpc_method_handler(watch, bytes, bytes)}
    server.add_generic_rpc_handlers(
        [
            grpc.method_handlers_generic_handler("shop.v1.Shop", shop),
            grpc.method_handlers_generic_handler("shop.v1.Reports", reports),
        ]
    )
    server.add_insecure_port(sys.argv[1])
    server.start()
    server.wait_for_termination()


if __name__ == "__main__":
    main()
