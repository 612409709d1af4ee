"""Reads ProtoJSON into what `decode` makes of the same message's bytes."""

import re
from collections.abc import Callable
from typing import Any

from ._protobuf import MAX_DEPTH, STRUCT, VALUE, Fields, Message

MAPS = ("metadata", "quotaDimensions", "fields")
TAGS = {dict: "struct", str: "string", bool: "bool", type(None): "null"}


def from_json(fields: Fields, sent: object, depth: int = 0) -> Message:
    """The fields that are there. Raises ValueError if the JSON is not such a message."""
    sent = {"fields": sent} if fields is STRUCT else tagged(sent) if fields is VALUE else sent
    if not isinstance(sent, dict) or depth > MAX_DEPTH:
        raise ValueError("not a message")
    message = Message()
    for declared, kind in fields.values():
        name = declared.removesuffix("[]")
        member = next((sent[it] for it in spellings(name) if sent.get(it) is not None), None)
        if member is not None and name == declared:
            message[name] = value(kind, member, depth)
        elif member is not None:
            message[name] = [value(kind, item, depth) for item in items(name, member)]
    return message


def spellings(name: str) -> list[str]:
    # Before its version 1, protovalidate called a rule a constraint.
    names = [name, "constraintId"] if name == "ruleId" else [name]
    return [*names, *(re.sub("(?=[A-Z])", "_", it).lower() for it in names)]


def tagged(sent: object) -> Message:
    if isinstance(sent, list):
        return {"list": {"values": sent}}
    return {next((tag for kind, tag in TAGS.items() if isinstance(sent, kind)), "number"): sent}


def items(name: str, sent: object) -> list[Any]:
    if name in MAPS and isinstance(sent, dict):
        return [{"key": key, "value": member} for key, member in sent.items()]
    if name not in MAPS and isinstance(sent, list):
        return sent
    raise ValueError("not a collection")


def value(kind: "str | Callable[[], Fields]", sent: object, depth: int) -> object:
    if callable(kind):
        return from_json(kind(), sent, depth + 1)
    if (kind, type(sent)) in (("string", str), ("enum", str), ("bool", bool)):
        return sent
    if kind == "double" and isinstance(sent, int | float):
        # By way of text, an integer too large for a double is infinite and raises nothing.
        return float(str(sent))
    whole = re.fullmatch(r"(-?[0-9]+)(\.0)?", str(sent))
    if kind in ("string", "bool", "double") or not whole:
        raise ValueError(f"not a {kind}")
    number = int(whole[1])
    return {"int64": str(number), "uint64": number}.get(kind, number % 2**32)
