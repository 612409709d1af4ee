"""Seeded expressions on seeded messages, against PyPI's protovalidate."""

import random
import re

import pytest
from expressions import rule
from google.protobuf import text_format
from schemas import SEEDS, Error, Schema, assert_none, quoted, theirs
from values import DECLARATIONS, IMPORTS, fill


def shown(message, expression):
    """Only the fields that the expression reads."""
    brief = type(message.v)()
    brief.CopyFrom(message.v)
    for field, _ in brief.ListFields():
        if f"this.{field.name}" not in expression:
            brief.ClearField(field.name)
    return text_format.MessageToString(brief, as_one_line=True)[:300]


def schema_of(rules):
    """Each expression is the rule on the field `v` of a message `t.M0`, `t.M1` and so on."""
    option = "(buf.validate.field).cel = {{id: 'r', message: 'no', expression: {}}}"
    return Schema.of(
        f'syntax = "proto3"; package t; import "buf/validate/validate.proto"; {IMPORTS} {DECLARATIONS}'
        + "".join(
            f"message M{at} {{ All v = 1 [{option.format(quoted(it))}]; }}"
            for at, it in enumerate(rules)
        )
    )


def seeded(seed, count=1500):
    rng = random.Random(seed)
    rules = [rule(rng) for _ in range(count)]
    schema = schema_of(rules)
    values = [fill(rng, schema.type("t.All")()) for _ in range(300)]
    cases = [
        (at, schema.type(f"t.M{at}")(v=value))
        for at in range(len(rules))
        for value in rng.sample(values, 8)
    ]
    return schema, rules, cases


@pytest.mark.parametrize("seed", SEEDS)
def test_an_expression_gives_the_same_answer(seed):
    schema, rules, cases = seeded(seed)
    messages = [message for _, message in cases]
    wanted = theirs(messages)

    differences = {}
    for (at, message), want, got in zip(cases, wanted, schema.ours(messages), strict=True):
        # A constant that can never be read fails start-up, even where it would not be reached.
        is_bad_constant = re.search("is no (duration|timestamp)|invalid regex", repr(got))
        # Only this library fails on `%f` of an integer. test_go.py compares such rules.
        writes_an_integer = isinstance(want, Error) and re.search("'%[fe]'", rules[at])
        if want != got and not is_bad_constant and not writes_an_integer:
            differences[at] = f"{rules[at]} on {shown(message, rules[at])}: {want} and {got}"
    assert_none(sorted(differences.values(), key=len))
    assert sum(isinstance(it, Error) for it in wanted) < len(wanted) / 3 and [] in wanted
