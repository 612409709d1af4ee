"""The built-in codes that a client has to make issues of itself."""

# Each code's name is its phrase in snake_case.
HTTP = {
    400: "Bad Request",
    401: "Unauthorized",
    402: "Payment Required",
    403: "Forbidden",
    404: "Not Found",
    405: "Method Not Allowed",
    406: "Not Acceptable",
    408: "Request Timeout",
    409: "Conflict",
    410: "Gone",
    412: "Precondition Failed",
    413: "Content Too Large",
    415: "Unsupported Media Type",
    422: "Unprocessable Entity",
    423: "Locked",
    429: "Too Many Requests",
    431: "Request Header Fields Too Large",
    499: "Client Closed Request",
    500: "Internal Server Error",
    501: "Not Implemented",
    502: "Bad Gateway",
    503: "Service Unavailable",
    504: "Gateway Timeout",
}
CONTRACT = {
    "field_missing": "Required",
    "field_unknown": "Unknown field",
    "type_invalid": "Invalid type",
    "value_invalid": "Invalid value",
    "value_null": "Cannot be null",
    "string_too_short": "Too short",
    "string_too_long": "Too long",
    "number_too_small": "Too small",
    "number_too_large": "Too large",
    "array_too_small": "Too few items",
    "array_too_large": "Too many items",
    "depth_exceeded": "Too deeply nested",
}
# The HTTP status of each gRPC code.
GRPC = [500, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401]
RULES = {
    "field_missing": ["required"],
    "string_too_short": ["min_len", "min_bytes"],
    "string_too_long": ["max_len", "max_bytes"],
    "number_too_small": ["gt", "gte"],
    "number_too_large": ["lt", "lte"],
    "array_too_small": ["min_items", "min_pairs"],
    "array_too_large": ["max_items", "max_pairs"],
}


def for_status(status: int) -> tuple[str, str]:
    """The code and its detail."""
    phrase = HTTP.get(status) or HTTP[status - status % 100 if 400 <= status < 600 else 502]
    return phrase.lower().replace(" ", "_"), phrase


def for_grpc(code: int) -> tuple[str, str]:
    return for_status(GRPC[code] if 0 <= code < len(GRPC) else 500)


def for_rule(rule: str) -> str:
    name = rule.rpartition(".")[2]
    return next((code for code, names in RULES.items() if name in names), "value_invalid")
