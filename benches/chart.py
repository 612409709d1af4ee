"""Draws docs/costs.svg from the figures that `compare.py --json FILE` has written."""

import json
import sys
from pathlib import Path
from typing import Any

from harness import ROOT
from loads import SIZES

OURS, THEIRS, TEXT = "#2563eb", "#9ca3af", "#1f2937"
LABELS, PANEL, BAR, LINE = 250, 290, 220, 22
HEADINGS = {"small": "a request of 395 bytes", "large": "a request of 14 kB"}

# Each group's first bar is ours, and each of the others is a row of compare.py.
GROUPS = {
    "A REST proxy": (
        "tonic-issues gateway",
        {
            "grpc-gateway": "grpc-gateway",
            "vanguard": "vanguard-go",
            "envoy": "Envoy, with no rules",
        },
    ),
    "A Connect server": ("tonic with our layers", {"connect": "connectrpc"}),
    "A gRPC server": ("tonic with our layers", {"grpc": "bare tonic, with no rules"}),
}


def text(x: float, y: float, words: str, more: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" fill="{TEXT}"{more}>{words}</text>'


def relative_cost(row: dict[str, Any], size: str) -> float:
    """Theirs over ours, in the run that is worst for us."""
    ratio = float(row["cells"][size]["worst"]["ratio"])
    return ratio if row["better"] == "higher" else 1 / ratio


def draw(rows: dict[str, Any]) -> str:
    parts = [text(16, 26, "CPU time for each call, with ours as 1", ' font-weight="bold"')]
    parts += [text(LABELS + PANEL * at, 50, HEADINGS[size]) for at, size in enumerate(SIZES)]
    costs = {key: [relative_cost(rows[key], size) for size in SIZES] for key in peers()}
    scale, y = BAR / max(map(max, costs.values())), 52
    for title, (ours, others) in GROUPS.items():
        y += LINE + 4
        parts.append(text(16, y, title, ' font-weight="bold"'))
        bars = [(name, costs[key], THEIRS) for key, name in others.items()]
        for name, values, colour in [(ours, [1.0, 1.0], OURS), *bars]:
            y += LINE
            parts.append(text(28, y, name))
            for at, value in enumerate(values):
                x, width = LABELS + PANEL * at, value * scale
                size = f'width="{width:.0f}" height="15"'
                parts.append(f'<rect x="{x}" y="{y - 12}" {size} fill="{colour}"/>')
                parts.append(text(x + width + 6, y, f"{value:.1f}"))
    size = f'width="{LABELS + 2 * PANEL}" height="{y + 18}"'
    font = 'font-family="sans-serif" font-size="14"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])


def peers() -> list[str]:
    return [key for _, others in GROUPS.values() for key in others]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    figures = json.loads(Path(sys.argv[1]).read_text())["rows"]
    (ROOT / "docs/costs.svg").write_text(draw({row["key"]: row for row in figures}))
