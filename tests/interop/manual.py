"""The fenced blocks of the README, the manual and the packages' READMEs."""

import re
import textwrap
from dataclasses import dataclass

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("clients/*/README.md")]
SUFFIXES = {name: name for name in ("ts", "tsx", "mts", "js", "jsx", "mjs", "py", "proto")} | {
    "typescript": "ts",
    "javascript": "js",
    "python": "py",
    "python3": "py",
}
FENCE = re.compile(r"^ *(`{3,}|~{3,}) *(\w*)[^\n]*\n(.*?)^ *\1$", re.MULTILINE | re.DOTALL)


@dataclass
class Snippet:
    """A module starts with a comment that names its file. Any other snippet is a program, and the
    `text` block after it is what it prints."""

    page: str
    file: str
    text: str
    is_module: bool
    prints: str | None


def snippets(*suffixes: str) -> list[Snippet]:
    found = []
    for path in PAGES:
        page, blocks = str(path.relative_to(ROOT)), FENCE.findall(path.read_text())
        for at, (_, language, text) in enumerate(blocks):
            if (suffix := SUFFIXES.get(language.lower())) not in suffixes:
                continue
            text = textwrap.dedent(text)
            named = re.match(rf"(?://|#) (\w+\.{suffix})\n", text)
            file = named[1] if named else f"{re.sub(r'[^A-Za-z]', '_', page)}_{at}.{suffix}"
            output = [it for _, kind, it in blocks[at + 1 : at + 2] if kind == "text"]
            prints = textwrap.dedent(output[0]) if output else None
            found.append(Snippet(page, file, text, bool(named), prints))
    return found
