"""Where grpc-gateway and the command differ.

Under the words with which docs/migrating.md lists a difference, each case is a request, what
grpc-gateway makes of it, and what we do.
"""

FORM = "Content-Type: application/x-www-form-urlencoded"
GET_A = 'Get name: "a"'


def sent(*messages, status=200):
    return {"status": status, "messages": list(messages)}


def refused(status):
    return sent(status=status)


def only_ours(request, message):
    return request, refused(400), sent(message)


def only_theirs(request, message, status=400):
    return request, sent(message), refused(status)


def update(fields, *paths, status=200):
    doc = " ".join(filter(None, ["id: 7", fields]))
    mask = "".join(f'paths: "{path}" ' for path in paths)
    return sent(f"Update doc {{ {doc} }} update_mask {{ {mask}}}", status=status)


def more_metadata(header, **expected):
    metadata = {name.replace("_", "-"): value for name, value in expected.items()}
    theirs = {name: value for name, value in metadata.items() if name.startswith("grpcgateway-")}
    return f"GET /v1/items/a | {header}", {"metadata": theirs}, {"metadata": metadata}


EXTRA = 'extra { fields { key: "a" value { bool_value: true } } }'
MOVED = {"grpc-metadata-location": "/b", "grpc-metadata-retry-after": "1"}
BROKE = {"code": 10, "message": "It broke", "details": []}
SOLD_OUT = {
    "@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": "SOLD_OUT", "domain": "shop",
}  # fmt: skip

ROUTES = {
    "`%2F` in a path": [
        ("GET /v1/items/a%2Fb", refused(404), sent('Get name: "a/b"')),
        ("GET /v1/files/a%2Fb", sent('Get name: "files/a/b"'), sent('Get name: "files/a%2Fb"')),
    ],
    "an empty last segment": [only_theirs("GET /v1/items/", "Get", 404)],
    "`/files` for `{name=files/**}`": [
        ("GET /v1/files", sent('Get name: "files/"'), sent('Get name: "files"')),
    ],
    "a path that is not UTF-8": [("GET /v1/items/%FF", refused(500), refused(400))],
    "a broken escape in a path": [
        (
            "GET /v1/items/%zz",
            {"status": 400, "media": "text/plain; charset=utf-8"},
            {"status": 400, "media": "application/json"},
        ),
    ],
    "HEAD on a GET route": [("HEAD /v1/items/a", refused(501), sent(GET_A))],
    "the wrong HTTP method gets 405": [
        ("PUT /v1/items/a {}", refused(501), refused(405)),
        ("OPTIONS /v1/items/a", refused(501), refused(405)),
    ],
    "a form posted to a GET route": [
        only_theirs(f"POST /v1/items/a pageSize=1 | {FORM}{more}", f"{GET_A} page_size: 1", 405)
        for more in ("", " | X-HTTP-Method-Override: GET")
    ],
    "`/healthz`, `/readyz` and `/metrics`": [
        (f"GET /{path}", {"status": 404}, {"status": 200})
        for path in ("healthz", "readyz", "metrics")
    ],
}
VALUES = {
    "`1h30m` as a duration, or `+5` as a number": [
        only_theirs("GET /v1/all?duration=1h30m", "Query duration { seconds: 5400 }"),
        only_theirs("GET /v1/all?anInt32=%2B5", "Query an_int32: 5"),
    ],
    '`"`, `<` or `>` unescaped in a query': [
        only_theirs('GET /v1/all?aString="', r'Query a_string: "\""'),
        only_theirs("GET /v1/all?aString=<", 'Query a_string: "<"'),
        only_theirs("GET /v1/all?aString=>", 'Query a_string: ">"'),
    ],
    "an unknown enum number in a query": [only_ours("GET /v1/all?colour=9", "Query colour: 9")],
    "our other [spellings of a query]": [
        only_ours("GET /v1/items/a?tags[]=a", f'{GET_A} tags: "a"'),
        only_ours("GET /v1/items/a?tags=a;b", f'{GET_A} tags: "a;b"'),
        only_ours("GET /v1/items/a?pageSize=1e1", f"{GET_A} page_size: 10"),
        only_ours("GET /v1/items/a?doc[title]=a", GET_A + ' doc { title: "a" }'),
        only_ours(
            "GET /v1/items/a?doc.coAuthors.0.fullName=a",
            GET_A + ' doc { co_authors { full_name: "a" } }',
        ),
        only_ours("GET /v1/all?aBool=yes", "Query a_bool: true"),
        only_ours("GET /v1/all?byString.a=b", 'Query by_string { key: "a" value: "b" }'),
        only_ours("GET /v1/all?value=x", 'Query value { string_value: "x" }'),
    ],
    "Other types get 415": [
        only_theirs(
            'POST /v1/items {"name":"a"} | Content-Type: text/plain', 'Create name: "a"', 415
        ),
    ],
    "an `HttpBody` as the request's body": [
        only_ours(
            "POST /v1/uploads/a raw | Content-Type: text/csv",
            'Upload name: "a" body { content_type: "text/csv" data: "raw" }',
        ),
        (
            'POST /v1/uploads/a {"data":"YQ=="} | Content-Type: application/json',
            sent('Upload name: "a" body { data: "a" }'),
            sent(
                'Upload name: "a" body { content_type: "application/json" '
                r'data: "{\"data\":\"YQ==\"}" }'
            ),
        ),
    ],
}
MASKS = {
    "`dueTime` in a query's mask": [
        (
            "DELETE /v1/items/a?updateMask=doc.dueTime",
            sent('Delete name: "a" update_mask { paths: "doc.dueTime" }'),
            sent('Delete name: "a" update_mask { paths: "doc.due_time" }'),
        ),
    ],
    "`due_time` in a body's mask": [
        only_ours(
            'POST /v1/items {"updateMask":"doc.due_time"}',
            'Create update_mask { paths: "doc.due_time" }',
        ),
    ],
    "`*` in a response's mask": [
        ("PATCH /v1/docs/7?updateMask=* {}", update("", "*", status=500), update("", "*")),
    ],
    "the order of a mask that is made from a PATCH": [
        (
            'PATCH /v1/docs/7 {"title":"a","author":{}}',
            update('title: "a" author { }', "author", "title"),
            update('title: "a" author { }', "title", "author"),
        ),
    ],
    "a `Struct` in a PATCH with no mask": [
        ('PATCH /v1/docs/7 {"extra":{"a":true}}', update(EXTRA, "extra.a"), update(EXTRA, "extra")),
    ],
    "an unknown key in a PATCH with no mask": [
        ('PATCH /v1/docs/7 {"title":"a","colour":1}', refused(400), update('title: "a"', "title")),
    ],
    "a PATCH with an empty `updateMask=`": [
        (
            'PATCH /v1/docs/7?updateMask= {"title":"a"}',
            update('title: "a"'),
            update('title: "a"', "title"),
        ),
    ],
    "a PATCH with no mask that sets no field": [
        (f"PATCH /v1/docs/7 {body}", update(""), refused(422)) for body in ("", "{}")
    ],
}
STREAMS = {
    "a stream that fails before its first message": [
        (
            "GET /v1/watch?tags=break",
            {"status": 409, "body": {"error": BROKE}},
            {"status": 409, "body": BROKE},
        ),
    ],
    "a malformed first message of a two-way stream": [
        ('POST /v1/chat {"tags":5}', sent() | {"body": ()}, refused(400)),
    ],
    "a stream of `HttpBody`": [
        ("GET /v1/parts?tags=a&tags=b", {"body": b"a,b\na,b\n"}, {"body": b"a,ba,b"}),
        ("GET /v1/parts?tags=a&tags=break", {"complete": True}, {"complete": False}),
    ],
    "`Accept: text/event-stream`": [
        (
            "GET /v1/watch?tags=a | Accept: text/event-stream",
            {"media": "application/json"},
            {"media": "text/event-stream"},
        ),
    ],
}
HEADERS = {
    "Every end-to-end header reaches the server": [
        more_metadata("X-User-Id: 7", x_user_id="7"),
        more_metadata("Cookie: a=b", cookie="a=b", grpcgateway_cookie="a=b"),
    ],
    "a header that is not ASCII": [more_metadata("Grpc-Metadata-Who: å", who="%E5")],
    "64 KiB of headers": [only_theirs(f"GET /v1/items/a | X-Pad: {'a' * 70_000}", GET_A, 431)],
    "the metadata `location` and `retry-after`": [
        (
            "GET /v1/items/moved",
            {"headers": MOVED},
            {"headers": MOVED | {"location": "/b", "retry-after": "1"}},
        ),
    ],
    "`x-http-code` sets its status": [("GET /v1/items/created", {"status": 200}, {"status": 201})],
}
ERRORS = {
    "an empty field of an error's detail": [
        (
            "GET /v1/items/detailed",
            {"body": {"code": 9, "message": "Sold out", "details": [SOLD_OUT | {"metadata": {}}]}},
            {"body": {"code": 9, "message": "Sold out", "details": [SOLD_OUT]}},
        ),
    ],
    "`Accept: application/problem+json`, or `$alt=json`": [
        (
            "GET /v1/items/fail?pageSize=5 | Accept: application/problem+json",
            {"media": "application/json"},
            {"media": "application/problem+json"},
        ),
        (
            "GET /v1/watch?tags=break&$alt=json",
            {"body": {"error": BROKE}},
            {"body": {"error": BROKE | {"code": 409, "status": "ABORTED"}}},
        ),
    ],
}
DIFFERENCES = ROUTES | VALUES | MASKS | STREAMS | HEADERS | ERRORS
