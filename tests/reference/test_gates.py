"""The shortcut for items and entries, src/rules/gate.rs, changes no result.

A message goes through a gate only in a list, so each case is made an item of one.
"""

import random

import pytest
from schemas import SEEDS, Schema, assert_none, encoded
from test_standard import LEGACY_INCLUDE, seeded, typed
from values import fill

SCALARS = (
    "int32 int64 uint32 uint64 sint32 sint64 fixed32 sfixed64 double string string bytes".split()
)


def assert_same(schema, cases, *flags):
    listed, lists = schema.in_lists(cases)
    gated, full = listed.execute(lists, *flags), listed.execute(lists, *flags, "--no-gates")
    assert_none(
        [f"{case}: {a} and {b}" for case, a, b in zip(cases, gated, full, strict=True) if a != b]
    )
    assert len(full) / 20 < sum(it.success for it in full) < len(full) * 0.9


@pytest.mark.parametrize("is_legacy", [False, True])
@pytest.mark.parametrize("seed", SEEDS[::2])
def test_an_item_with_one_field(seed, is_legacy):
    schema, cases = seeded(seed, is_legacy, **({"include": LEGACY_INCLUDE} if is_legacy else {}))
    flags = ["--legacy-rules"] if is_legacy else []
    assert_same(schema, encoded(message for _, message in cases), *flags)


def fields(rng):
    def field(number, labels):
        kind = rng.choice(SCALARS)
        rules = rng.choice([typed(rng, kind, False), f"{kind}: {{}}", "required: true"])
        option = rng.choice([f"[(buf.validate.field) = {{{rules}}}]"] * 3 + [""])
        return f"{rng.choice(labels)} {kind} f{number} = {number} {option};"

    arms = f"oneof o {{ {field(3, [''])} {field(4, [''])} }}" if rng.random() < 0.5 else ""
    return field(1, ["", "optional"]) + field(2, ["", "optional"]) + arms


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_an_item_with_several_fields_that_may_come_twice(seed):
    rng = random.Random(seed)
    schema = Schema.of(
        'syntax = "proto3"; import "buf/validate/validate.proto";'
        + "".join(f"message M{at} {{ {fields(rng)} }}" for at in range(300))
    )

    def wire(name):
        parts = (fill(rng, schema.type(name)()) for _ in range(rng.choice([1, 1, 2])))
        return b"".join(it.SerializeToString() for it in parts)

    assert_same(schema, [(f"M{at}", wire(f"M{at}")) for at in range(300) for _ in range(20)])
