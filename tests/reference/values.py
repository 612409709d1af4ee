"""A message with every kind of field, and seeded values for it."""

import math

IMPORTS = "".join(
    f'import "google/protobuf/{name}.proto";'
    for name in ("any", "duration", "field_mask", "struct", "timestamp", "wrappers")
)
DECLARATIONS = """
enum Color { NONE = 0; RED = 1; BLUE = 2; }
message Item { int64 i = 1; string s = 2; optional string note = 3; Item next = 4; repeated int64 ints = 5; }
message All {
  int64 i = 1; int32 i32 = 2; uint64 u = 3; double d = 4; float f = 5; string s = 6; string s2 = 7;
  bytes y = 8; bool b = 9; Color color = 10; optional int64 maybe = 11;
  google.protobuf.Timestamp t = 12; google.protobuf.Timestamp t2 = 13; google.protobuf.Duration span = 14;
  google.protobuf.Int64Value wi = 15; google.protobuf.StringValue ws = 16; google.protobuf.DoubleValue wd = 17;
  google.protobuf.Struct object = 18; google.protobuf.Value value = 19; google.protobuf.Any any = 20;
  Item item = 21; repeated Item items = 22; repeated int64 ints = 23; repeated string texts = 24;
  repeated double reals = 25; map<string, int64> sizes = 26; map<int32, Item> by_id = 27;
  oneof either { sint64 left = 28; string right = 29; }
  fixed32 u32 = 30;
}
"""
INTS = [0, 0, 1, 1, 2, 3, -1, -7, 100, 2**31 - 1, -(2**31), 2**53 + 1, 2**63 - 1, -(2**63)]
UINTS = [0, 1, 2, 5, 2**32 - 1, 2**63, 2**64 - 1]
REALS = [
    0.0,
    -0.0,
    1.0,
    2.0,
    -1.5,
    0.1,
    2.5,
    1e-7,
    1234567.0,
    1e19,
    1e300,
    math.nan,
    math.inf,
    -math.inf,
]
TEXTS = [
    *(
        "",
        "",
        "a",
        "a",
        "ab",
        "A b",
        " a\t",
        "a,b,,c",
        "éé",
        "Straße",
        "аdmin",
        "😀x",
        "\u00a0a\u2003",
        'q"\\\n',
    ),
    *(
        "1",
        "-7",
        "+1",
        "1.5",
        "1e3",
        "true",
        "NaN",
        "1h30m",
        "-1.5s",
        "2024-02-29T23:30:00.5+02:00",
    ),
    *(
        "a@example.com",
        "example.com",
        "a-.com",
        "1.2.3.4",
        "01.2.3.4",
        "::1",
        "fe80::1%a",
        "10.0.0.0/8",
    ),
    *("10.0.0.1/8", "[::1]:80", "host:65536", "https://a.b/c?d#e", "/a%2", "//a", "a:b"),
]
BYTES = [b"", b"a", b"ab", b"\xff\0", "é".encode(), b"\1\2\3\4"]
SECONDS = [0, -1, 86399, 951782400, 1711846799, 1711846800, 1782900000, -20000000000, 253402300799]
SPANS = [0, 0, 1, -1, 59, 3600, -90061, 9 * 10**9]
NANOS = [0, 0, 1, 500_000_000, 123_456_000, 999_999_999]


def json_value(rng, depth=0):
    plain = [None, True, False, 0.0, 1.0, 2.5, "", "a", "é"]
    roll = rng.random() if depth < 2 else 1
    if roll < 0.2:
        return [json_value(rng, depth + 1) for _ in range(rng.randint(0, 2))]
    return {rng.choice("ab"): json_value(rng, depth + 1)} if roll < 0.4 else rng.choice(plain)


def scalar(rng, field):
    choices = {
        field.CPPTYPE_INT64: INTS,
        field.CPPTYPE_INT32: INTS[:11],
        field.CPPTYPE_UINT64: UINTS,
        field.CPPTYPE_UINT32: UINTS[:5],
        field.CPPTYPE_DOUBLE: REALS,
        field.CPPTYPE_FLOAT: [it for it in REALS if it != 1e300],
        field.CPPTYPE_BOOL: [True, False],
        field.CPPTYPE_ENUM: [0, 1, 2, 9],
        field.CPPTYPE_STRING: BYTES if field.type == field.TYPE_BYTES else TEXTS,
    }
    return rng.choice(choices[field.cpp_type])


def fill(rng, message, depth=0):
    """Sets some of the fields, and gives the message."""
    message.SetInParent()
    match message.DESCRIPTOR.full_name.removeprefix("google.protobuf."):
        case "Timestamp":
            message.seconds, message.nanos = rng.choice(SECONDS), rng.choice(NANOS)
        case "Duration":
            message.seconds = rng.choice(SPANS)
            is_negative = message.seconds < 0 or (message.seconds == 0 and rng.random() < 0.5)
            message.nanos = rng.choice(NANOS) * (-1 if is_negative else 1)
        case "Struct":
            message.update(
                {key: json_value(rng) for key in rng.sample(["a", "b", "admin"], rng.randint(0, 3))}
            )
        case "Value":
            message.list_value.append(json_value(rng))
            message.ParseFromString(message.list_value.values[0].SerializeToString())
        case "Any":
            held = rng.choice(
                [("Int64Value", b"\x08\1"), ("StringValue", b"\n\1a"), ("Duration", b"")]
            )
            message.type_url, message.value = (
                f"type.googleapis.com/google.protobuf.{held[0]}",
                held[1],
            )
        case "FieldMask":
            message.paths.extend(rng.sample(["a", "a.b", "ab", "c"], rng.randint(0, 2)))
        case _:
            for field in message.DESCRIPTOR.fields:
                if rng.random() < (0.75 if depth == 0 else 0.4) and depth < 4:
                    fill_field(rng, message, field, depth + 1)
    return message


def fill_field(rng, message, field, depth):
    held, kind = getattr(message, field.name), field.message_type
    if not field.is_repeated:
        return fill(rng, held, depth) if kind else setattr(message, field.name, scalar(rng, field))
    # A map has no order, so with one entry a loop over it has one answer.
    if kind and kind.GetOptions().map_entry:
        key, value = scalar(rng, kind.fields[0]), kind.fields[1]
        return (
            fill(rng, held[key], depth)
            if value.message_type
            else held.update({key: scalar(rng, value)})
        )
    for _ in range(rng.randint(1, 3)):
        fill(rng, held.add(), depth) if kind else held.append(scalar(rng, field))
