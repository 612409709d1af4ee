import grpc
from google.rpc import error_details_pb2
from grpc_status import rpc_status


def violations(error: grpc.Call) -> list[tuple[str, str]]:
    """Each faulty field and what is wrong with it, from google.rpc types alone."""
    status, request = rpc_status.from_call(error), error_details_pb2.BadRequest()
    for detail in status.details if status else []:
        detail.Unpack(request)
    return [(each.field, each.description) for each in request.field_violations]
