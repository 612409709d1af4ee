"""A status inside a response gives the same envelope in every form, in both packages."""

import base64
import itertools
import json
import subprocess

import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2
from harness import ROOT
from library import HERE
from tonic_issues import from_status

VECTORS = json.loads((ROOT / "clients/vectors.json").read_text())["statuses"]
STYLES = (
    "always_print_fields_with_no_presence",
    "preserving_proto_field_name",
    "use_integers_for_enums",
)
OURS = "type.googleapis.com/tonic_issues.v1.Envelope"


@pytest.fixture(scope="module")
def pool(billing_set):
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(billing_set.read_bytes()).file:
        for violation in (it for it in file.message_type if it.name == "Violation"):
            # A vector has this field, which protovalidate has since retired.
            del violation.reserved_range[:], violation.reserved_name[:]
            violation.field.add(name="field_path", number=1, type="TYPE_STRING")
        pool.Add(file)
    pool.AddSerializedFile(error_details_pb2.DESCRIPTOR.serialized_pb)
    assert pool.FindMessageTypeByName("tonic_issues.v1.Envelope")
    assert pool.FindMessageTypeByName("buf.validate.Violations")
    return pool


def status_of(case):
    try:
        details = status_pb2.Status.FromString(base64.b64decode(case["details"])).details
    except DecodeError:
        details = []
    return status_pb2.Status(code=case["code"], message=case["message"], details=details)


def json_forms(status, pool):
    """ProtoJSON in each of protobuf's styles, and with every detail left encoded."""

    def encoded(detail):
        return {"@type": detail.type_url, "value": base64.b64encode(detail.value).decode()}

    def printed(detail, style):
        try:
            kind = message_factory.GetMessageClass(pool.FindMessageTypeByName(detail.TypeName()))
            fields = json_format.MessageToDict(kind.FromString(detail.value), **style)
        except (KeyError, DecodeError):
            return encoded(detail)
        return {"@type": detail.type_url, **fields}

    head = {"code": status.code, "message": status.message}
    yield head | {"details": [encoded(it) for it in status.details]}
    for choices in itertools.product([False, True], repeat=len(STYLES)):
        style = dict(zip(STYLES, choices, strict=True))
        yield head | {"details": [printed(it, style) for it in status.details]}


@pytest.mark.parametrize("case", VECTORS, ids=lambda case: case["name"])
def test_python_reads_every_form(case, pool):
    status = status_of(case)
    wire, parsed = status.SerializeToString(), list(json_forms(status, pool))
    for form in (status, wire, memoryview(wire), *parsed, *map(json.dumps, parsed)):
        assert from_status(form).to_json() == case["json"], form


def test_node_reads_every_form(pool):
    cases = [
        {
            "wire": base64.b64encode(status_of(case).SerializeToString()).decode(),
            "parsed": list(json_forms(status_of(case), pool)),
            "json": case["json"],
        }
        for case in VECTORS
    ]
    script = ["node", HERE / "node/embedded.mjs"]
    assert int(subprocess.check_output(script, input=json.dumps(cases), text=True)) == len(VECTORS)


@pytest.mark.parametrize(
    "status",
    [None, b"", {}, "{}", "null", {"code": 0, "message": "Fine"}, status_pb2.Status(message="a")],
    ids=repr,
)
def test_no_status_and_code_0_give_none(status):
    assert from_status(status) is None


def test_what_is_no_status_is_never_taken_for_success():
    for status in (b"\xff", "", "<html>", "[" * 100_000, [], 5, object(), {"code": "NOT_FOUND"}):
        assert from_status(status).issues[0].code == "internal_server_error"


def test_a_damaged_detail_leaves_the_code_and_the_message():
    endless = {}
    endless["self"] = endless
    issues = ["a", [None], [{"code": 1}], [{"path": [{"index": "a"}]}], [{"meta": endless}]]
    details = [None, 5, {}, {"@type": 5}, {"@type": OURS, "value": "!"}]
    for detail in details + [{"@type": OURS, "layer": 3, "issues": it} for it in issues]:
        (issue,) = from_status({"code": "5", "message": "Gone", "details": [detail]}).issues
        assert (issue.code, issue.detail) == ("not_found", "Gone")


def test_an_older_protovalidate_names_its_rule_a_constraint():
    violations = [{"field_path": "a[0]", "constraint_id": "required", "field": None}]
    detail = {"@type": "type.googleapis.com/buf.validate.Violations", "violations": violations}
    (issue,) = from_status({"code": 3, "details": [detail]}).issues
    assert (issue.code, issue.pointer) == ("field_missing", "/a/0")
