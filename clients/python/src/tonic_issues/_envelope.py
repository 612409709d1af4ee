"""The envelope, and its JSON exactly as the server writes it."""

import json
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

Layer = Literal["http", "contract", "domain"]
LAYERS: tuple[Layer, ...] = ("http", "contract", "domain")
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Issue:
    """One thing that is wrong with a call. Branch on `layer` and `code`, and show `detail`."""

    layer: Layer
    code: str
    detail: str
    path: Path = ()
    meta: dict[str, Any] = field(default_factory=dict)

    @property
    def pointer(self) -> str:
        """The path as a JSON pointer."""
        return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in self.path)


@dataclass(frozen=True)
class Envelope:
    """Why a call failed: at least one issue, all of one layer. `omitted` counts any left out."""

    issues: tuple[Issue, ...]
    omitted: int = 0

    def __post_init__(self) -> None:
        if len({issue.layer for issue in self.issues}) != 1:
            raise ValueError("an envelope needs issues, all of one layer")

    @property
    def layer(self) -> Layer:
        return self.issues[0].layer

    def to_json(self) -> str:
        """The bytes that a REST caller gets."""
        keys = ("code", "detail", "path", "pointer", "meta")
        issues = (
            ",".join(f'"{key}":{write(getattr(it, key))}' for key in keys) for it in self.issues
        )
        listed = ",".join(f"{{{issue}}}" for issue in issues)
        end = f',"omitted":{self.omitted}' if self.omitted else ""
        return f'{{"layer":"{self.layer}","issues":[{listed}]{end}}}'


def write(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{write(key)}:{write(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(write, value)) + "]"
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f" if value == 0 or 1e-5 <= abs(value) < 1e16 else "e")
    return json.dumps(value, ensure_ascii=False)
