"""Seeded standard rules on seeded values, against PyPI's protovalidate and protoc-gen-validate."""

import importlib
import inspect
import random
import sys
from pathlib import Path

import pytest
from google.protobuf import descriptor_pool, message_factory, text_format
from protoc_gen_validate import validator as pgv
from schemas import SEEDS, Schema, assert_none, protoc, theirs
from values import IMPORTS, fill

LEGACY_INCLUDE = [Path(sys.prefix, "data")]
NUMBERS = (
    "int32 int64 uint32 uint64 sint32 sint64 fixed32 fixed64 sfixed32 sfixed64 float double".split()
)
WRAPPERS = {
    "int64": "Int64",
    "uint32": "UInt32",
    "double": "Double",
    "string": "String",
    "bytes": "Bytes",
}
TYPES = {
    "enum": "Color",
    "duration": "google.protobuf.Duration",
    "timestamp": "google.protobuf.Timestamp",
}
LEGACY_FORMATS = "email hostname address ip ipv4 ipv6".split()
FORMATS = [*LEGACY_FORMATS, *"uri uri_ref uuid ip_prefix ip_with_prefixlen host_and_port".split()]


def typed(rng, kind, is_legacy):
    """Rules such as `string: {min_len: 1}`."""

    def some(*options):
        return rng.sample(options, rng.randint(1, 2))

    if kind in ("string", "bytes"):
        affixes = [
            f"{name}: 'a'" for name in ("const", "prefix", "suffix", "contains", "in", "not_in")
        ]
        sizes = [f"{name}: {rng.randint(1, 4)}" for name in ("len", "min_len", "max_len")]
        parts = some(*affixes, *sizes, "pattern: '^[a-z]+'")
        if kind == "string" and rng.random() < 0.5:
            formats = LEGACY_FORMATS if is_legacy else FORMATS
            parts = [
                rng.choice(
                    [f"{rng.choice(formats)}: true"] * 3 + ["max_bytes: 3", "not_contains: 'a'"]
                )
            ]
    elif kind == "enum":
        parts = some("defined_only: true", "const: 1", "in: [1, 2]", "not_in: [0]")
    else:
        form = "{{seconds: {}}}" if kind in TYPES else "{}"
        low, high = (form.format(it) for it in rng.sample([0, 1, 2, 100], 2))
        lists = [] if kind == "timestamp" else [f"in: [{low}, {high}]", f"not_in: [{low}]"]
        parts = some(f"{rng.choice(['gt', 'gte'])}: {low}", f"{rng.choice(['lt', 'lte'])}: {high}")
        parts = parts if rng.random() < 0.7 else [rng.choice([f"const: {low}", *lists])]
    if is_legacy and kind not in TYPES and rng.random() < 0.2:
        parts.append("ignore_empty: true")
    return f"{kind}: {{{', '.join(parts)}}}"


def field(rng, is_legacy):
    kind = rng.choice([*NUMBERS, *TYPES, *["string"] * 8, "bytes", "bytes"])
    name, rules = TYPES.get(kind, kind), typed(rng, kind, is_legacy)
    shape = rng.choice(["single", "single", "optional", "oneof", "wrapper", "repeated", "map"])
    # The Python port of protoc-gen-validate passes over the rules on bytes in a list or a map.
    if is_legacy and kind == "bytes" and shape in ("repeated", "map"):
        shape = "single"
    size = rng.choice(["min_{}: 1", "min_{}: 2", "max_{}: 1", "max_{}: 3"])
    if shape == "wrapper" and kind in WRAPPERS:
        name = f"google.protobuf.{WRAPPERS[kind]}Value"
    elif shape == "repeated":
        unique = "unique: true," if kind not in TYPES and rng.random() < 0.3 else ""
        name, rules = (
            f"repeated {name}",
            f"repeated: {{{unique} {size.format('items')}, items: {{{rules}}}}}",
        )
    elif shape == "map":
        keys = typed(rng, "string", is_legacy)
        name, rules = (
            f"map<string, {name}>",
            f"map: {{{size.format('pairs')}, keys: {{{keys}}}, values: {{{rules}}}}}",
        )
    elif shape == "optional":
        name = f"optional {name}"
    if not is_legacy:
        rules += rng.choice(["", "", "", ", required: true", ", ignore: IGNORE_IF_ZERO_VALUE"])
    text = (
        f"{name} v = 1 [({'validate.rules' if is_legacy else 'buf.validate.field'}) = {{{rules}}}];"
    )
    return f"oneof o {{ {text} bool w = 2; }}" if shape == "oneof" else text


def seeded(seed, is_legacy, **options):
    rng = random.Random(seed)
    fields = [field(rng, is_legacy) for _ in range(500)]
    schema = Schema.of(
        f'syntax = "proto3"; package s{seed}; import "{"" if is_legacy else "buf/validate/"}validate.proto";'
        + f"{IMPORTS} enum Color {{ NONE = 0; RED = 1; BLUE = 2; }}"
        + "".join(f"message M{at} {{ {it} }}" for at, it in enumerate(fields)),
        **options,
    )
    cases = [
        (it, fill(rng, schema.type(f"s{seed}.M{at}")()))
        for at, it in enumerate(fields)
        for _ in range(12)
    ]
    return schema, cases


def compare(cases, wanted, found):
    assert_none(
        list(
            {
                declared: f"{declared} on {text_format.MessageToString(message, as_one_line=True)}: {want} and {got}"
                for (declared, message), want, got in zip(cases, wanted, found, strict=True)
                if want != got
            }.values()
        )
    )
    assert len(wanted) / 10 < sum(map(bool, wanted)) < len(wanted) * 0.9


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_rules_are_broken(seed):
    schema, cases = seeded(seed, False)
    messages = [message for _, message in cases]
    compare(cases, theirs(messages), schema.ours(messages))


@pytest.fixture(scope="module")
def legacy():
    """protoc-gen-validate's module, which still reads an attribute that protobuf 7 has dropped."""
    # Python reads options with the extensions of its default pool.
    for name in ("duration", "timestamp"):
        importlib.import_module(f"google.protobuf.{name}_pb2")
    descriptor_pool.Default().Add(protoc(LEGACY_INCLUDE, "validate.proto").file[-1])
    message_factory.GetMessageClassesForFiles(["validate.proto"], descriptor_pool.Default())
    names = {}
    exec(inspect.getsource(pgv).replace("field.label == 3", "field.is_repeated"), names)
    return names


@pytest.mark.parametrize("seed", SEEDS)
def test_legacy_rules_refuse_the_same_messages(seed, legacy):
    schema, cases = seeded(seed, True, include=LEGACY_INCLUDE)

    def is_refused(message):
        try:
            legacy["validate"](message)
        except legacy["ValidationFailed"]:
            return True
        return False

    messages = [message for _, message in cases]
    compare(
        cases,
        list(map(is_refused, messages)),
        [it != [] for it in schema.ours(messages, "--legacy-rules")],
    )
