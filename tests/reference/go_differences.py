"""Where CEL here is known to differ from protovalidate-go's. docs/rules.md lists them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

START_UP, RUNNING = "compilation_error", "runtime_error"
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[+-]\d+)?)")
DOUBLES = r"this\.(d|f|wd|reals|value|object)\b|\d\.\d|1e300|double\("
TIMES = r"this\.(t|t2|span)\b|duration\(|[tT]imestamp"


@dataclass
class Case:
    """An answer is the rule's text, or the kind of error, whose text is then in `why`."""

    expression: str
    go: str | bytes
    ours: str
    why: str

    def has(self, *patterns):
        """Looks past the `format` that only shows the result."""
        inner = self.expression.removeprefix("'= %s'.format(")
        return all(re.search(it, inner) for it in patterns)

    def has_no_error(self):
        return not {self.go, self.ours} & {START_UP, RUNNING}

    def differs_only_in_digits(self):
        def alike(a, b):
            is_inexact = not (a + b).isdigit()
            return a == b or (is_inexact and math.isclose(float(a), float(b), rel_tol=1e-5))

        if not isinstance(self.go, str):
            return False
        go, ours = NUMBER.split(self.go), NUMBER.split(self.ours)
        return go[::2] == ours[::2] and all(map(alike, go[1::2], ours[1::2]))


@dataclass
class Difference:
    # Each is an expression, Go's answer and ours.
    examples: list[tuple[str, str | bytes, str]]
    # Whether it accounts for a seeded case that differs.
    explains: Callable[[Case], bool] = lambda _: False


DIFFERENCES = {
    "a duration that is none fails start-up": Difference(
        [("string(duration(t.Item{}.s))", RUNNING, START_UP)],
        lambda it: (
            it.ours == START_UP and re.search("is no (duration|timestamp)|invalid regex", it.why)
        ),
    ),
    "another constant that cannot be converted fails when it is reached": Difference(
        [("string(int('a'))", START_UP, RUNNING), ("true || bool('a')", START_UP, "")],
        lambda it: it.go == START_UP and "failed to compile program" in it.why,
    ),
    "numbers of two types can be tested for equality": Difference(
        [("this.u == this.d", START_UP, ""), ("1 in this.reals", START_UP, "no")],
        lambda it: it.go == START_UP and re.search("overload for '(@in|_==_|_!=_)'", it.why),
    ),
    "the two arms of a condition may be a bool and a string": Difference(
        [("1 > 2 ? true : 'too small'", START_UP, "too small")]
    ),
    "format writes a double in another way": Difference(
        [
            ("'%s'.format([1234567.0])", "1234567", "1.23457e+06"),
            ("'%d'.format([2.5])", "2.5", "2.500000"),
        ],
        lambda it: (
            it.has_no_error()
            and it.has(DOUBLES)
            and (it.differs_only_in_digits() or it.has("'%[sd]"))
        ),
    ),
    "a fraction of a second has 3, 6 or 9 digits": Difference(
        [
            ("string(duration('1.5s'))", "1.5s", "1.500s"),
            ("string(duration('9000000000.000000001s'))", "9000000000s", "9000000000.000000001s"),
            (
                "string(timestamp('2024-01-01T00:00:00.5Z'))",
                "2024-01-01T00:00:00.5Z",
                "2024-01-01T00:00:00.500Z",
            ),
        ],
        lambda it: (
            it.has_no_error()
            and it.has(TIMES)
            and (it.differs_only_in_digits() or it.has(r"string\(|'%s"))
        ),
    ),
    "format replaces bytes that are not UTF-8": Difference(
        [(r"'%s'.format([b'\xff'])", b"\xff", "\ufffd")],
        lambda it: (
            isinstance(it.go, bytes) or (it.has_no_error() and it.has("'%s", r"xff|this\.y"))
        ),
    ),
    "a search from past the end fails": Difference(
        [
            ("string('a'.indexOf('b', 2))", "-1", RUNNING),
            ("string('a'.lastIndexOf('b', 2))", "-1", RUNNING),
        ],
        lambda it: it.has(r"ndexOf\(") and "a position is outside" in it.why,
    ),
    "a search backwards may start at the very end": Difference(
        [("string('a'.lastIndexOf('a', 1))", "-1", "0")],
        lambda it: it.has_no_error() and it.has(r"lastIndexOf\(.*, [1-3]\)"),
    ),
    "format takes an Any or null": Difference(
        [("'%s'.format([has(this.any) ? this.any : null])", START_UP, "null")],
        lambda it: it.has(r"this\.any") and "string clause can only be used on" in it.why,
    ),
    "getMilliseconds of a duration is the part of a second": Difference(
        [("string(duration('1.5s').getMilliseconds())", "1500", "500")],
        lambda it: it.has_no_error() and it.has(r"getMilliseconds\(\)", r"span|duration| - "),
    ),
    "a long duration is not rounded": Difference(
        [("string(duration('8999999999.999999999s').getHours())", "2500000", "2499999")],
        lambda it: it.has_no_error() and it.has(r"get(Hours|Minutes|Seconds)\(\)", "span| - "),
    ),
    "an empty string splits into one part": Difference(
        [("string(size(''.split('')))", "0", "1")],
        lambda it: it.has(r"\.split\((''|this\.)") and START_UP not in (it.go, it.ours),
    ),
    "uint reads a plus sign": Difference(
        [("string(uint(this.s + '+1'))", RUNNING, "1")],
        lambda it: it.go == RUNNING and "from 'string' to 'uint'" in it.why,
    ),
    "a string has no order with NaN": Difference(
        [("dyn('a') < double('NaN')", "no", RUNNING)],
        lambda it: (
            it.go in ("", "no") and "of the wrong type" in it.why and it.has(" [<>]=? ", DOUBLES)
        ),
    ),
}
