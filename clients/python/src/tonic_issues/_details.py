"""The standard details of `google.rpc`, as ProtoJSON."""

from dataclasses import dataclass

from ._protobuf import Fields, Message, decode
from ._protojson import MAPS, from_json


@dataclass(frozen=True, eq=False)
class Detail:
    url: str
    # Encoded, or as ProtoJSON.
    value: bytes | Message

    @property
    def type(self) -> str:
        return self.url.rpartition("/")[2]

    def unpack(self, fields: Fields) -> Message:
        """Raises ValueError if it is no such message."""
        if isinstance(self.value, bytes):
            return decode(fields, self.value)
        return from_json(fields, self.value)


def strings(names: str) -> Fields:
    return {number: (name, "string") for number, name in enumerate(names.split(), 1)}


def list_of(name: str, fields: Fields) -> Fields:
    return {1: (f"{name}[]", lambda: fields)}


def entry() -> Fields:
    return strings("key value")


FIELD_VIOLATION = strings("field description reason")
FIELD_VIOLATION[4] = ("localizedMessage", lambda: strings("locale message"))
QUOTA = strings("subject description apiService quotaMetric quotaId")
QUOTA |= {
    6: ("quotaDimensions[]", entry),
    7: ("quotaValue", "int64"),
    8: ("futureQuotaValue", "int64"),
}
TYPES: dict[str, Fields] = {
    "google.rpc.BadRequest": list_of("fieldViolations", FIELD_VIOLATION),
    "google.rpc.ErrorInfo": {**strings("reason domain"), 3: ("metadata[]", entry)},
    "google.rpc.Help": list_of("links", strings("description url")),
    "google.rpc.LocalizedMessage": strings("locale message"),
    "google.rpc.PreconditionFailure": list_of("violations", strings("type subject description")),
    "google.rpc.QuotaFailure": list_of("violations", QUOTA),
    "google.rpc.RequestInfo": strings("requestId servingData"),
    "google.rpc.ResourceInfo": strings("resourceType resourceName owner description"),
}


def standard(detail: Detail | None) -> Message:
    """Empty for any other type, and for damaged bytes."""
    if detail is None or detail.type not in TYPES:
        return {}
    try:
        return {"@type": detail.url, **tidy(detail.unpack(TYPES[detail.type]))}
    except ValueError:
        return {}


def tidy(message: Message) -> Message:
    """Makes objects of maps, and leaves out what is empty or a default."""
    for name, value in message.items():
        if name in MAPS:
            message[name] = {it.get("key", ""): it.get("value", "") for it in value}
        elif isinstance(value, list):
            message[name] = [tidy(item) for item in value]
        elif isinstance(value, dict):
            message[name] = tidy(value)
    return {name: it for name, it in message.items() if it and (name, it) != ("quotaValue", "0")}
