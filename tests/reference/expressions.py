"""Seeded CEL expressions over `values.All`, from a grammar by type.

It leaves out what PyPI's protovalidate does against CEL's specification or lacks, where we follow
the specification: enum constants, `strings.quote`, `substring` up to the very end, the digits of
`string(0.1)`, an `Any` that is not set, and the padding of years before 1000.
"""

import re

ORDERED = ["int", "uint", "double", "string", "bytes", "time", "span", "bool"]
PARTS = (
    "FullYear Month Date DayOfMonth DayOfWeek DayOfYear Hours Minutes Seconds Milliseconds".split()
)
FIELDS = "i s b color maybe t span wi ws object value item items ints sizes left right d y".split()
FORMATS = "isEmail() isHostname() isUri() isUriRef() isIp() isIp(4) isIp(6) isIpPrefix() isIpPrefix(true)".split()

# For each type, the expressions with no parts, and then those in which `<type>` stands for another.
GRAMMAR = {
    "int": (
        "this.i | this.i32 | this.maybe | this.left | this.color | this.item.i | this.item.next.next.i"
        " | 0 | 1 | 2 | 3 | -1 | 9223372036854775807",
        "(<int> + <int>) | (<int> - <int>) | (<int> * <int>) | (<int> / <int>) | (<int> % <int>) | -(<int>)"
        " | size(<string>) | <string>.size() | size(<bytes>) | size(<ints>) | size(<texts>) | size(this.sizes)"
        " | size(this.object) | int(<uint>) | int(<double>) | int(<string>) | int(<time>) | <ints>[<small>]"
        " | this.sizes[<string>] | <item>.i | <string>.indexOf(<string>) | <string>.indexOf(<string>, <small>)"
        " | <string>.lastIndexOf(<string>) | <string>.lastIndexOf(<string>, <small>) | (<bool> ? <int> : <int>)"
        " | <span>.getHours() | <span>.getMinutes() | <span>.getSeconds() | <span>.getMilliseconds() | "
        + " | ".join(f"<time>.get{part}(<zone>)" for part in PARTS),
    ),
    "small": ("0 | 0 | 1 | 1 | 2 | 3 | -1", ""),
    "zone": (
        "| 'UTC' | 'Europe/Berlin' | 'America/St_Johns' | 'Asia/Kathmandu' | '+05:30' | '-02:00'",
        "",
    ),
    "uint": (
        "this.u | this.u32 | 0u | 1u | 5u | 18446744073709551615u",
        "(<uint> + <uint>) | (<uint> - <uint>) | (<uint> * <uint>) | (<uint> / <uint>) | (<uint> % <uint>)"
        " | uint(<int>) | uint(<double>) | uint(<string>)",
    ),
    "double": (
        "this.d | this.f | 0.0 | 1.0 | -2.5 | 1e300 | 0.1",
        "(<double> + <double>) | (<double> - <double>) | (<double> * <double>) | (<double> / <double>)"
        " | -(<double>) | double(<int>) | double(<uint>) | double(<string>) | this.reals[<small>]",
    ),
    "string": (
        "this.s | this.s | this.s2 | this.right | this.item.note | '' | 'a' | ',' | 'é' | 'b' | '\\U0001F600'",
        "(<string> + <string>) | <string>.trim() | <string>.lowerAscii() | <string>.upperAscii()"
        " | <string>.reverse() | <string>.charAt(<small>) | <string>.substring(<small>)"
        " | (<string> + '....').substring(<small>, <small>) | <string>.replace(<string>, <string>)"
        " | <string>.replace(<string>, <string>, <small>) | <texts>.join() | <texts>.join(<string>)"
        " | <texts>[<small>] | <item>.s | string(<int>) | string(<uint>)"
        " | string(double(<small>) / 4.0) | string(<bytes>) | string(<time>) | string(<span>) | string(<bool>)"
        " | '%s'.format([<any>]) | '%s and %s%%'.format([<any>, <any>]) | '%d'.format([<number>])"
        " | '%f'.format([<number>]) | '%.2f'.format([<double>]) | '%e'.format([<number>]) | '%.1e'.format([<double>])"
        " | '%x %X'.format([<int>, <string>]) | '%o %b'.format([<uint>, <int>]) | '%x'.format([<bytes>])",
    ),
    "bytes": ("this.y | b'' | b'a' | b'\\xff'", "(<bytes> + <bytes>) | bytes(<string>)"),
    "time": (
        "this.t | this.t | this.t2 | timestamp('2024-03-31T00:59:59.5Z')",
        "(<time> + <span>) | (<time> - <span>) | (<span> + <time>) | timestamp(<string>) | timestamp(<int>)"
        " | google.protobuf.Timestamp{seconds: <small>}",
    ),
    "span": (
        "this.span | duration('0s') | duration('-1.5s') | duration('36h')",
        "(<span> + <span>) | (<span> - <span>) | (<time> - <time>) | duration(<string>)",
    ),
    "ints": (
        "this.ints | this.item.ints | [] | [1, 2, 2]",
        "(<ints> + <ints>) | [<int>, <int>] | <ints>.map(x, x * <int>) | <ints>.filter(x, x > <int>)"
        " | this.items.map(x, x.i) | <texts>.map(x, x != <string>, size(x)) | this.by_id.map(k, k)",
    ),
    "texts": (
        "this.texts | ['a', 'é']",
        "<string>.split(<string>) | <string>.split(<string>, <small>) | [<string>, <string>]"
        " | <texts>.filter(x, x.contains(<string>)) | this.sizes.map(k, k) | this.items.map(x, x.note)",
    ),
    "item": (
        "this.item | this.item.next | t.Item{}",
        "this.items[<small>] | this.by_id[<int>] | t.Item{i: <int>} | t.Item{s: <string>, ints: <ints>}"
        " | t.Item{note: <string>, next: <item>}",
    ),
    "dyn": (
        "this.value | this.object.a | this.object['b'] | dyn(this.wi) | dyn(this.ws) | dyn(this.wd) | (has(this.any) ? this.any : null) | dyn(null)",
        "dyn(<any>) | <object>[<string>] | google.protobuf.Value{number_value: <double>}"
        " | dyn(google.protobuf.Int64Value{value: <int>})",
    ),
    "object": ("this.object", "{'a': <dyn>} | {<string>: <any>}"),
    "number": ("this.i | this.u | this.d", "<int> | <uint> | <double>"),
    "any": (
        "this.value | this.reals | this.sizes",
        " | ".join(f"<{it}>" for it in [*ORDERED, "ints", "texts", "dyn"]),
    ),
    "bool": (
        "this.b | true | false | this.wi == null | 'admin' in this.object | has(this.object.a) | "
        + " | ".join(f"has(this.{name})" for name in FIELDS),
        "(<bool> && <bool>) | (<bool> || <bool>) | !(<bool>) | (<number> <order> <number>) | (<dyn> == <any>)"
        " | (<dyn> <order> <number>) | (<item> == <item>) | (<ints> == <ints>) | (<object> == <object>)"
        " | (<int> in <ints>) | (<string> in <texts>) | (<string> in this.sizes) | (<number> in this.by_id)"
        " | (<number> in this.reals) | (<dyn> in [1, 'a', null]) | has(<item>.note) | has(<item>.next)"
        " | <ints>.all(x, x / <int> > 0) | <ints>.exists(x, <int> % x == 0) | <texts>.exists_one(x, x == <string>)"
        " | this.items.all(x, has(x.note) || <bool>) | <ints>.all(x, <ints>.exists(y, y >= x + <int>))"
        " | this.sizes.all(k, this.sizes[k] > <int>) | <ints>.unique() | <texts>.unique() | this.reals.unique()"
        " | <double>.isNan() | <double>.isInf() | <double>.isInf(<small>) | <string>.contains(<string>)"
        " | <string>.startsWith(<string>) | <string>.endsWith(<string>) | <bytes>.startsWith(<bytes>)"
        " | <bytes>.contains(<bytes>) | <string>.matches('^\\\\w+$') | <string>.matches(<string>) | bool(<string>)"
        " | (type(<dyn>) == type(<any>)) | <string>.isHostAndPort(<bool>) | "
        + " | ".join(
            [f"(<{it}> <order> <{it}>)" for it in ORDERED] + [f"<string>.{it}" for it in FORMATS]
        ),
    ),
    "order": ("< | <= | > | >= | == | !=", ""),
}


def expression(rng, kind, depth):
    leaves, branches = GRAMMAR[kind]
    choices = branches if branches and depth > 0 and rng.random() < 0.85 else leaves
    form = rng.choice(re.split(r"(?:^| )\| ", choices))
    return re.sub(
        r"<(\w+)>", lambda part: expression(rng, part[1], depth - rng.randint(1, 2)), form
    )


def rule(rng):
    """A rule whose text shows a value, so that more than a verdict is compared."""
    kind = rng.choice(["bool", "bool", "bool", "string", "string", "int", "int", "any"])
    inner = expression(rng, kind, rng.randint(1, 3))
    return inner if kind == "bool" else f"'= %s'.format([{inner}])"
