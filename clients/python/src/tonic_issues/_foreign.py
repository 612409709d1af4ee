"""An envelope for a status from a server that knows nothing of envelopes."""

import re
from collections.abc import Iterator

from . import _codes as codes
from ._details import Detail, standard
from ._envelope import Envelope, Issue
from ._field_path import parse_path
from ._protobuf import Fields, Message

BAD_REQUEST, ERROR_INFO = "google.rpc.BadRequest", "google.rpc.ErrorInfo"
PATH_ELEMENT: Fields = {
    2: ("fieldName", "string"),
    6: ("index", "uint64"),
    7: ("boolKey", "bool"),
    8: ("intKey", "int64"),
    9: ("uintKey", "uint64"),
    10: ("stringKey", "string"),
}
VIOLATION: Fields = {
    1: ("fieldPath", "string"),
    2: ("ruleId", "string"),
    3: ("message", "string"),
    5: ("field", lambda: {1: ("elements[]", lambda: PATH_ELEMENT)}),
}


def foreign(code: int, message: str, details: list[Detail]) -> Envelope:
    first = {detail.type: detail for detail in reversed(details)}
    violations = [*of_protovalidate(first.get("buf.validate.Violations"))]
    violations = violations or [*of_bad_request(first.get(BAD_REQUEST))]
    issues = [under_code(code, violation) for violation in violations]
    issues = issues or [of_tonic(code, message) or of_code(code, message, first.get(ERROR_INFO))]

    expressed = first.get(BAD_REQUEST if violations else ERROR_INFO)
    if others := [shown for it in details if it is not expressed and (shown := standard(it))]:
        issues[0].meta["status.details" if "details" in issues[0].meta else "details"] = others
    return Envelope(tuple(issues))


def under_code(code: int, violation: Issue) -> Issue:
    """The gRPC code decides the HTTP status, so with most codes violations are its own issues."""
    keys = [step for step in violation.path if isinstance(step, str)]
    meta = violation.meta | ({"field": keys[-1]} if keys else {})
    name, phrase = codes.for_grpc(code)
    if name != "bad_request":
        return Issue("http", name, violation.detail or phrase, violation.path, meta)
    detail = violation.detail or codes.CONTRACT[violation.code]
    return Issue("contract", violation.code, detail, violation.path, meta)


def of_code(code: int, message: str, detail: Detail | None) -> Issue:
    (name, phrase), info = codes.for_grpc(code), standard(detail)
    meta = info.get("metadata", {})
    if "reason" in meta:
        meta["metadata.reason"] = meta.pop("reason")
    if "reason" in info:
        meta["reason"] = info["reason"]
    return Issue("http", name, message or phrase, (), meta)


def of_tonic(code: int, message: str) -> Issue | None:
    """Statuses that a gRPC library makes up, whose code hides what a REST caller is told."""
    if (code, message) == (1, "Timeout expired"):
        return Issue("http", *codes.for_status(504))
    sizes = re.match(r"Error, decoded message length too large.* ([0-9]{1,19})( |$)", message)
    if code == 8 and not sizes:
        sizes = re.search(r"(?i)received message.* larger than max .*\b([0-9]{1,19})\b", message)
    if sizes:
        return Issue("http", *codes.for_status(413), meta={"max": int(sizes[1])})
    plain = re.fullmatch(
        "grpc-status header missing, mapped from HTTP status code ([0-9]{1,5})", message
    )
    return Issue("http", *codes.for_status(int(plain[1]))) if plain else None


def of_bad_request(detail: Detail | None) -> Iterator[Issue]:
    for sent in standard(detail).get("fieldViolations", []):
        reason, path = sent.get("reason", ""), parse_path(sent.get("field", ""))
        is_known = reason.lower() in codes.CONTRACT
        code = reason.lower() if is_known else "value_invalid"
        meta = {"reason": reason} if reason and not is_known else {}
        if sent.get("localizedMessage", {}).get("message"):
            meta["localized_message"] = sent["localizedMessage"]
        yield Issue("contract", code, sent.get("description", ""), path, meta)


def of_protovalidate(detail: Detail | None) -> Iterator[Issue]:
    try:
        listed = detail.unpack({1: ("violations[]", lambda: VIOLATION)}) if detail else {}
    except ValueError:
        return
    for sent in listed.get("violations", []):
        rule, path = sent.get("ruleId", ""), parse_path(sent.get("fieldPath", ""))
        if "field" in sent:
            path = tuple(step for it in sent["field"].get("elements", []) for step in steps(it))
        meta = {"rule": rule} if rule else {}
        yield Issue("contract", codes.for_rule(rule), sent.get("message", ""), path, meta)


def steps(element: Message) -> Iterator[str | int]:
    if element.get("fieldName"):
        yield element["fieldName"]
    if "index" in element:
        yield element["index"]
    elif keys := [key for name, key in element.items() if name.endswith("Key")]:
        yield str(keys[-1]).lower() if isinstance(keys[-1], bool) else str(keys[-1])
