import json

import grpc
from google.protobuf.json_format import MessageToDict
from grpc_status import rpc_status
from tonic_issues.v1 import issues_pb2


def envelope(error: grpc.Call) -> dict[str, object] | None:
    """The document that a REST caller gets, or None if the server sent no envelope."""
    status, sent = rpc_status.from_call(error), issues_pb2.Envelope()
    if status is None or not any(detail.Unpack(sent) for detail in status.details):
        return None
    layer = issues_pb2.Layer.Name(sent.layer).removeprefix("LAYER_").lower()
    omitted = {"omitted": sent.omitted} if sent.omitted else {}
    return {"layer": layer, "issues": [issue(each) for each in sent.issues], **omitted}


def issue(sent: issues_pb2.Issue) -> dict[str, object]:
    path = [step.index if step.HasField("index") else step.key for step in sent.path]
    pointer = "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)
    # A Struct has no order and only floats, so keys are sorted and 3.0 becomes 3.
    text = json.dumps(MessageToDict(sent.meta), sort_keys=True)
    meta = json.loads(text, parse_float=lambda n: int(n[:-2]) if n.endswith(".0") else float(n))
    return {
        "code": sent.code,
        "detail": sent.detail,
        "path": path,
        "pointer": pointer,
        "meta": meta,
    }
