"""Our declarations of the two `validate.proto` files say what the official ones do."""

import sys
from pathlib import Path

import pytest
from harness import ROOT
from schemas import OFFICIAL, protoc


def facts(file):
    def of_field(owner, field, oneofs=()):
        oneof = oneofs[field.oneof_index].name if field.HasField("oneof_index") else ""
        kind = (field.label, field.type, field.type_name, field.extendee, field.default_value)
        return (owner, field.name, field.number, *kind, oneof)

    yield file.package
    yield from (of_field("", field) for field in file.extension)
    for enum in file.enum_type:
        yield from ((enum.name, value.name, value.number) for value in enum.value)
    for message in file.message_type:
        yield from (of_field(message.name, field, message.oneof_decl) for field in message.field)
        yield from ((message.name, span.start, span.end) for span in message.extension_range)


@pytest.mark.parametrize(
    ("ours", "folder", "official"),
    [
        ("buf/validate/validate.proto", OFFICIAL, "buf/validate/validate.proto"),
        ("validate/validate.proto", Path(sys.prefix, "data"), "validate.proto"),
    ],
)
def test_every_name_number_and_type_is_the_same(ours, folder, official):
    found = set(facts(protoc([ROOT / "proto"], ours).file[-1]))
    assert found == set(facts(protoc([folder], official).file[-1]))
    assert len(found) > 200
