"""CEL's own conformance suite, with each test as a rule.

A test that we fail has to be one that PyPI's protovalidate fails too: of an extension that
protovalidate leaves out, or of a behaviour in which it departs from the suite.
"""

import base64
import json
import re
import subprocess
import tempfile
from collections import Counter

from google.protobuf import json_format
from schemas import WORK, Error, Schema, assert_none, quoted, theirs
from values import IMPORTS

EXPORT = """
import {create, toBinary} from "@bufbuild/protobuf";
import {FileDescriptorSetSchema as Set} from "@bufbuild/protobuf/wkt";
import {tests} from "@bufbuild/cel-spec/testdata/conformance.js";
import {getTestRegistry} from "@bufbuild/cel-spec/testdata/registry.js";
const file = [...getTestRegistry().files].map((it) => it.proto);
const set = Buffer.from(toBinary(Set, create(Set, {file}))).toString("base64");
console.log(JSON.stringify({tests, set}));
"""
TYPES = [
    f"cel/expr/conformance/{it}.proto"
    for it in ("proto2/test_all_types", "proto3/test_all_types", "proto2/test_all_types_extensions")
]


def flattened(suite, path=""):
    for test in suite.get("tests", []):
        yield f"{path}/{test['original'].get('name')}", test["original"]
    for inner in suite.get("suites", []):
        yield from flattened(inner, f"{path}/{inner['name']}")


class Writer:
    """Writes values as CEL. A message has no such form, so it is put into a field of the request."""

    def __init__(self):
        self.messages = []

    def literal(self, value):
        ((kind, inner),) = value.items()
        match kind:
            case "nullValue":
                return "null"
            case "boolValue":
                return json.dumps(inner)
            case "int64Value" | "uint64Value":
                return f"({inner}{'u' * kind.startswith('u')})"
            case "doubleValue":
                return f"double('{inner}')"
            case "stringValue":
                return "'" + "".join(f"\\U{ord(c):08x}" for c in inner) + "'"
            case "bytesValue":
                return "b'" + "".join(f"\\x{b:02x}" for b in base64.b64decode(inner)) + "'"
            case "typeValue":
                return inner
            case "enumValue":
                return f"({inner.get('value', 0)})"
            case "listValue":
                return f"[{', '.join(map(self.literal, inner.get('values', [])))}]"
            case "mapValue":
                pairs = (
                    f"{self.literal(it['key'])}: {self.literal(it['value'])}"
                    for it in inner.get("entries", [])
                )
                return f"{{{', '.join(pairs)}}}"
        self.messages.append(inner)
        return f"this.held[{len(self.messages) - 1}]"


def as_rule(test):
    """An expression that is true if the test passes, or for an `evalError` fails. And its messages."""
    writer, source = Writer(), test["expr"]
    if container := test.get("container"):
        names = (
            "TestAllTypes|NestedTestAllTypes|GlobalEnum|TestRequired"
            if "cel" in container
            else r"[A-Z]\w+(?=\{)|NullValue"
        )
        source = re.sub(rf"(?<![\w.])({names})\b", rf"{container}.\1", source)
    wanted = test.get("value") or test.get("typedResult", {}).get("result") or {"boolValue": True}
    if "evalError" in test:
        check = "true"
    elif wanted == {"doubleValue": "NaN"}:
        check = "got != got"
    else:
        check = f"[{writer.literal(wanted)}].all(want, dyn(got) == want && type(got) == type(want))"
    rule = f"[{source}\n].all(got, {check})"
    for name, bound in test.get("bindings", {}).items():
        rule = f"[{writer.literal(bound['value'])}].all({name}, {rule})"
    return rule, writer.messages


def test_we_pass_every_test_that_the_reference_passes():
    exported = json.loads(
        subprocess.check_output(["node", "--input-type=module", "-e", EXPORT], cwd=WORK)
    )
    tests = [
        (name, test) for name, test in flattened(exported["tests"]) if not test.get("checkOnly")
    ]
    rules = [as_rule(test) for _, test in tests]
    source = (
        f'syntax = "proto3"; import "buf/validate/validate.proto"; {IMPORTS}'
        + "".join(f'import "{file}";' for file in TYPES)
        + "".join(
            f"message M{at} {{ option (buf.validate.message).cel = {{id: 'r', expression: {quoted(rule)}}};"
            " repeated google.protobuf.Any held = 1; }"
            for at, (rule, _) in enumerate(rules)
        )
    )
    with tempfile.NamedTemporaryFile() as types:
        types.write(base64.b64decode(exported["set"]))
        types.flush()
        schema = Schema.of(source, flags=[f"--descriptor_set_in={types.name}"])
    messages = [
        json_format.ParseDict({"held": held}, schema.type(f"M{at}")(), descriptor_pool=schema.pool)
        for at, (_, held) in enumerate(rules)
    ]

    differences, counts = [], Counter()
    for (name, test), ours, reference in zip(
        tests, schema.ours(messages), theirs(messages), strict=True
    ):
        passes, is_passable = (
            isinstance(it, Error) if "evalError" in test else it == [] for it in (ours, reference)
        )
        # Such a test is of an expression that a type checker refuses, as start-up does.
        if not passes and test.get("disableCheck") and "compilation_error" in repr(ours):
            counts["ill-typed"] += 1
            continue
        counts[passes, is_passable] += 1
        if is_passable and not passes:
            differences.append(f"{name}: {test['expr']}: {ours}")
    print(f"by whether we and the reference pass: {counts}")
    assert_none(differences)
    assert counts[True, True] > 1500
