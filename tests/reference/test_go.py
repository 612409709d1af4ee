"""The seeded rules, expressions and patterns, and our declarations, against protovalidate-go."""

import re
import subprocess

import pytest
import test_cel
import test_patterns
import test_standard
from go_differences import DIFFERENCES, Case
from google.protobuf import descriptor_pb2
from harness import ROOT
from schemas import SEEDS, Error, assert_none, encoded, go_executor, protoc
from test_declarations import facts

# Go takes far longer to compile an expression than to run it.
EXPRESSIONS = 750


def test_every_name_number_and_type_is_the_same():
    sent = subprocess.check_output([go_executor(), "--declarations"])
    ours = protoc([ROOT / "proto"], "buf/validate/validate.proto").file[-1]
    assert set(facts(ours)) == set(facts(descriptor_pb2.FileDescriptorProto.FromString(sent)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_rules_are_broken_at_the_same_paths(seed):
    def violations(result):
        if not result.HasField("validation_error"):
            return [] if result.success else result.WhichOneof("result")
        return sorted(
            (it.rule_id, it.message, it.for_key, steps(it.field), steps(it.rule))
            for it in result.validation_error.violations
        )

    def steps(path):
        return [(it.field_name, it.field_number, it.index, it.string_key) for it in path.elements]

    schema, cases = test_standard.seeded(seed, False)
    sent = encoded(message for _, message in cases)
    wanted, found = schema.execute_in_go(sent), schema.execute(sent)
    test_standard.compare(cases, [*map(violations, wanted)], [*map(violations, found)])


def answer(verdict):
    """The text of the one rule, which is empty if it holds, or the kind of error."""
    return verdict.kind if isinstance(verdict, Error) else verdict[0][1] if verdict else ""


@pytest.mark.parametrize("seed", SEEDS)
def test_an_expression_gives_the_same_answer(seed):
    schema, rules, cases = test_cel.seeded(seed, EXPRESSIONS)
    messages = [message for _, message in cases]
    differences, unequal = {}, 0
    verdicts = zip(cases, schema.in_go(messages), schema.ours(messages), strict=True)
    for (at, message), want, got in verdicts:
        why = " ".join(it.text for it in (want, got) if isinstance(it, Error))
        case = Case(rules[at], answer(want), answer(got), why)
        unequal += case.go != case.ours
        if case.go != case.ours and not any(it.explains(case) for it in DIFFERENCES.values()):
            shown = test_cel.shown(message, rules[at])
            differences[at] = f"{rules[at]} on {shown}: {want} and {got}"
    assert_none(sorted(differences.values(), key=len))
    assert unequal < len(cases) / 5
    print(f"{unequal} of {len(cases)} differ in a known way")


@pytest.fixture(scope="module")
def examples():
    """Go's answer and ours for each example of a difference."""
    rules = [rule for it in DIFFERENCES.values() for rule, _, _ in it.examples]
    schema = test_cel.schema_of(rules)
    messages = [schema.type(f"t.M{at}")(v={}) for at in range(len(rules))]
    verdicts = zip(rules, schema.in_go(messages), schema.ours(messages), strict=True)
    return {rule: (rule, answer(go), answer(ours)) for rule, go, ours in verdicts}


@pytest.mark.parametrize("name", DIFFERENCES)
def test_a_known_difference(name, examples):
    pinned = DIFFERENCES[name].examples
    assert [examples[rule] for rule, _, _ in pinned] == pinned


def matches(schema, cases):
    """For Go and for us, whether each text matches its pattern, or None if that is not valid."""
    messages = [schema.type(f"M{at}")(v=text) for at, text in cases]
    verdicts = zip(schema.in_go(messages), schema.ours(messages), strict=True)
    return [tuple(None if isinstance(it, Error) else not it for it in both) for both in verdicts]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_patterns_compile_and_match_the_same_texts(seed):
    schema, patterns, cases = test_patterns.seeded(seed)
    outcomes, differences = matches(schema, cases), {}
    for (at, text), (go, ours) in zip(cases, outcomes, strict=True):
        has_loose_name = ours is None and re.search(r"\\p\{(greek|Letter)\}", patterns[at])
        is_within_a_character = (
            (go, ours) == (False, True) and r"\B" in patterns[at] and not text.isascii()
        )
        if go != ours and not has_loose_name and not is_within_a_character:
            differences[at] = f"{patterns[at]!r} on {text!r}: {go} and {ours}"
    assert_none(list(differences.values()))
    assert min(outcomes.count((kind, kind)) for kind in (True, False, None)) > 500


def test_a_unicode_class_has_only_the_name_that_re2_gives_it():
    schema = test_patterns.schema_of([r"\p{greek}", r"\p{Letter}"])
    assert matches(schema, [(0, "α"), (1, "α")]) == [(True, None)] * 2


def test_as_in_re2_there_is_no_boundary_between_the_bytes_of_a_character():
    assert matches(test_patterns.schema_of([r"\B"]), [(0, "aéa")]) == [(False, True)]
