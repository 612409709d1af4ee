"""Seeded patterns, valid and not, against RE2 itself."""

import random

import pytest
import re2
from schemas import SEEDS, Error, Schema, assert_none, quoted

ATOMS = (
    r"""a b A k K s 1 _ - é É α а ſ K 😀 . \. \d \D \w \W \s \S \b \B ^ $ \A \z \pL \PL \p{Lu} \pN
\p{Greek} \p{^Latin} \P{^Ll} \x41 \x{e9} \101 \0 \n \t \v \- \_ \Qa.\E \Qa ] } { {,2} {a} , (?i) (?s) (?m)
(?-i) (?U)""".split()
    + [" ", "\n", ""]
)
ODD = r"""\Z \G \1 \8 \e \h \u0041 \x4 \p{greek} \p{Letter} \p{Grek} \pX (?x) (?=a) (?<!a) (?P<>a) (?P=n) (?#a)
(?) (?-) ( ) [ [] [^] * ** {2}{3} {3,2} {1001} \< \é [[:nope:]] [b-a] [\b] [a-\d] (?P<n>a)(?P<n>b) \ """.split()
MEMBERS = r"""a b A-Z a-z 0-9 é α-ω - ^ & && ~~ -- [ \] \d \W \s \w-. \pL \P{Lu} [:alpha:] [:^digit:] [:word:]
[:space:] [:punct:] [:upper:] \n . $ \x00-\x7f k""".split()
COUNTS = ["*", "+", "?", "*?", "+?", "??", "{2}", "{0}", "{1,}", "{0,2}", "{1,3}?", "{02}"]
LETTERS = [*"aaabbAkKsS11_-.,éÉαΩаſK😀&[]{}^$ \n\t\v\r\0\u00a0١"]


def pattern(rng, depth=0):
    def piece():
        roll = rng.random()
        if roll < 0.02:
            atom = rng.choice(ODD)
        elif roll < 0.22:
            atom = (
                f"[{rng.choice(['', '', '^'])}{''.join(rng.choices(MEMBERS, k=rng.randint(1, 3)))}]"
            )
        elif roll < 0.36 and depth < 3:
            opening = rng.choice(["", "?:", "?i:", "?s:", "?-i:", f"?P<n{rng.getrandbits(40)}>"])
            atom = f"({opening}{pattern(rng, depth + 1)})"
        else:
            atom = rng.choice(ATOMS)
        return atom + (rng.choice(COUNTS) if rng.random() < 0.3 else "")

    branches = (
        "".join(piece() for _ in range(rng.randint(1, 3))) for _ in range(rng.choice([1, 1, 2]))
    )
    return rng.choice(["{}", "{}", "^{}$", "(?i){}"] if depth == 0 else ["{}"]).format(
        "|".join(branches)
    )


def schema_of(patterns):
    """Each pattern is the rule on the field `v` of a message `M0`, `M1` and so on."""
    return Schema.of(
        'syntax = "proto3"; import "buf/validate/validate.proto";'
        + "".join(
            f"message M{at} {{ string v = 1 [(buf.validate.field).string.pattern = {quoted(it)}]; }}"
            for at, it in enumerate(patterns)
        )
    )


def seeded(seed):
    rng = random.Random(seed)
    patterns = [pattern(rng) for _ in range(1000)]
    texts = lambda: ("".join(rng.choices(LETTERS, k=rng.randint(0, 4))) for _ in range(20))  # noqa: E731
    cases = [(at, text) for at in range(len(patterns)) for text in texts()]
    return schema_of(patterns), patterns, cases


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_patterns_compile_and_match_the_same_texts(seed):
    (schema, patterns, cases), options = seeded(seed), re2.Options()
    options.log_errors = False
    verdicts = schema.ours([schema.type(f"M{at}")(v=text) for at, text in cases])

    differences, outcomes = {}, []
    for (at, text), ours in zip(cases, verdicts, strict=True):
        try:
            wanted = re2.compile(patterns[at].encode(), options).search(text.encode()) is not None
        except re2.error:
            wanted = "invalid"
        outcomes.append(wanted)
        if wanted != ("invalid" if isinstance(ours, Error) else not ours):
            differences[at] = f"{patterns[at]!r} on {text!r}: {wanted} and {ours}"
    assert_none(list(differences.values()))
    assert min(outcomes.count(kind) for kind in (True, False, "invalid")) > 500
