"""Paths as `google.rpc.BadRequest` writes them: `invoice.lines[1].labels["a.b"]`."""

import json
import re

from ._envelope import Path

STEP = re.compile(
    r"""\[("(?:[^"\\]|\\.)*")\]|\['(.*?)'\]|\[(?!["'])([^\]]*)\]|(?:^|(?!^)\.)([^.[]+)""", re.DOTALL
)


def parse_path(text: str) -> Path:
    """Text that is no path becomes a single key, so that nothing is lost."""
    steps: list[str | int] = []
    at = 0
    while found := STEP.match(text, at):
        escaped, _, bare, _ = found.groups()
        try:
            step = json.loads(escaped) if escaped else found[found.lastindex or 0]
        except ValueError:
            break
        is_index = re.fullmatch("0|[1-9][0-9]{0,9}", bare or "") and int(bare) < 2**32
        steps.append(int(step) if is_index else step)
        at = found.end()
    return tuple(steps) if at == len(text) else (text,)
