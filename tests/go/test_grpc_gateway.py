"""The same requests to grpc-gateway and to the command line that docs/migrating.md gives for it."""

import re
import subprocess
from dataclasses import replace

import grpc_gateway
import pytest
from alike import MALFORMED, SAME, SERVER_STREAMS, UNROUTED
from differences import DIFFERENCES
from exchange import exchange
from harness import ROOT, serving
from shop_server import serve

PAGE = (ROOT / "docs/migrating.md").read_text().split("## From grpc-gateway")[1]
LINE = re.search(r"```sh\n(.*?)```", PAGE, re.DOTALL)[1].replace("\\\n", " ").split()
# The differences that most calls show. Each has a test of its own below.
USUAL_METADATA = {"user-agent", "grpcgateway-host", "x-forwarded-proto"}
USUAL_HEADERS = {
    "grpc-metadata-content-type", "grpc-metadata-grpc-accept-encoding", "vary",
    "grpc-metadata-early-bin", "grpc-metadata-late", "grpc-trailer-late", "x-accel-buffering",
}  # fmt: skip


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("grpc-gateway")


@pytest.fixture(scope="module")
def program(folder):
    return grpc_gateway.program(folder)


@pytest.fixture(scope="module")
def schema(folder):
    return grpc_gateway.descriptor_set(folder)


@pytest.fixture(scope="module")
def calls():
    return []


@pytest.fixture(scope="module")
def upstream(schema, calls):
    with serve(schema, calls) as address:
        yield address


def documented(command, schema, upstream):
    ours = {"tonic-issues": command, "api.binpb": schema}
    ours["http://127.0.0.1:50051"] = f"http://{upstream}"
    return [ours.get(word, word) for word in LINE]


@pytest.fixture(scope="module")
def line(command, schema, upstream):
    servable = grpc_gateway.without_route(schema, "/v1/lists/{strings}")
    return [*documented(command, servable, upstream), "--listen", "ADDRESS"]


@pytest.fixture(scope="module")
def both(program, line, upstream, calls):
    """Gives what grpc-gateway makes of a request, and then what we do."""
    with (
        serving([program, "-legacy-headers", "ADDRESS", upstream]) as theirs,
        serving(line) as ours,
    ):
        yield lambda request: [exchange(peer, request, calls) for peer in (theirs, ours)]


def without(fields, names):
    return {name: value for name, value in fields.items() if name not in names}


def plain(value):
    """A JSON value without null fields, and with only the handler's details in an error."""
    if isinstance(value, list | tuple):
        return type(value)(map(plain, value))
    if not isinstance(value, dict):
        return value
    if "details" in value:
        value = value | {"details": [it for it in value["details"] if it.get("domain") == "shop"]}
    return {key: plain(item) for key, item in value.items() if item is not None}


def compared(outcome):
    return replace(
        outcome,
        headers=without(outcome.headers, USUAL_HEADERS),
        body=plain(outcome.body),
        metadata=without(outcome.metadata, USUAL_METADATA),
        has_deadline=None,
    )


def assert_listed(words):
    assert words in " ".join(PAGE.split())


@pytest.mark.parametrize("request_line", SAME)
def test_the_upstream_and_the_caller_get_the_same(both, request_line):
    theirs, ours = map(compared, both(request_line))
    assert theirs.metadata, "the upstream was not called"
    assert ours == theirs


@pytest.mark.parametrize("request_line", SERVER_STREAMS)
def test_a_stream_differs_only_in_its_content_type(both, request_line):
    theirs, ours = map(compared, both(request_line))
    assert theirs.media == ("application/json" if theirs.body else None)
    assert ours == replace(theirs, media="application/x-ndjson")
    assert_listed("`application/x-ndjson`")


@pytest.mark.parametrize(
    ("request_line", "status", "code"),
    [*((it, 400, 3) for it in MALFORMED), *((it, 404, 5) for it in UNROUTED)],
)
def test_both_refuse_in_their_own_words(both, request_line, status, code):
    for outcome in both(request_line):
        assert (outcome.status, outcome.body["code"], outcome.messages) == (status, code, [])
    assert_listed("the `message` of a refusal")


@pytest.mark.parametrize(
    ("words", "request_line", "expected"),
    [
        pytest.param(words, request, expected, id=request[:100])
        for words, cases in DIFFERENCES.items()
        for request, *expected in cases
    ],
)
def test_a_difference_is_as_listed(both, words, request_line, expected):
    for outcome, parts in zip(map(compared, both(request_line)), expected, strict=True):
        outcome.metadata = without(outcome.metadata, {"x-forwarded-for", "x-forwarded-host"})
        assert {part: getattr(outcome, part) for part in parts} == parts
    assert_listed(words)


def test_an_unset_message_is_left_out(both):
    theirs, ours = both("GET /v1/items/a")
    assert ours.body == {"name": "a", "pageSize": 0, "tags": []}
    assert theirs.body == ours.body | {"doc": None, "updateMask": None}
    assert_listed("a message field that is not set")


def test_an_error_has_more_details(both):
    theirs, ours = (outcome.body["details"] for outcome in both("GET /v1/items/detailed"))
    assert [detail["reason"] for detail in theirs] == [ours[0]["reason"]] == ["SOLD_OUT"]
    assert ours[-1]["@type"] == "type.googleapis.com/tonic_issues.v1.Envelope"
    assert_listed("`details` have more after the handler's own")


def test_a_401_has_another_challenge(both):
    theirs, ours = map(compared, both("GET /v1/items/fail?pageSize=16"))
    assert theirs.headers["www-authenticate"].startswith("It failed")
    assert ours == replace(theirs, headers={"www-authenticate": "Bearer"})
    assert_listed("`WWW-Authenticate` of a 401")


def test_the_upstream_is_told_more_of_the_caller(both):
    theirs, ours = (outcome.metadata for outcome in both("GET /v1/items/a | User-Agent: me"))
    assert theirs["user-agent"].startswith("grpc-go/")
    more = {"user-agent": "me", "grpcgateway-host": "shop.test", "x-forwarded-proto": "http"}
    assert ours == theirs | more
    assert theirs.keys() & more.keys() == {"user-agent"}
    assert_listed("`grpcgateway-host` and `x-forwarded-proto`")


@pytest.mark.parametrize("name", ["Grpcgateway-Via", "Grpc-Metadata-Grpcgateway-Via"])
def test_a_caller_cannot_forge_the_gateways_metadata(both, name):
    for outcome in both(f"GET /v1/items/a | {name}: a"):
        assert outcome.status == 200 and "grpcgateway-via" not in outcome.metadata


def test_only_we_set_a_deadline_unasked(both):
    assert [it.has_deadline for it in both("GET /v1/items/a")] == [False, True]
    assert [it.has_deadline for it in both("GET /v1/items/a | Grpc-Timeout: 100S")] == [True, True]
    assert_listed("30 s for a unary call")


@pytest.mark.parametrize(
    ("request_line", "more"),
    [
        ("GET /v1/items/metadata", {"grpc-trailer-late": "3"}),
        ("GET /v1/items/metadata-fail?pageSize=5", {"grpc-metadata-late": "3", "vary": "accept"}),
        ("GET /v1/watch?name=metadata&tags=a", {"x-accel-buffering": "no", "vary": "accept"}),
    ],
)
def test_the_headers_of_a_response_differ_as_listed(both, request_line, more):
    theirs, ours = (outcome.headers for outcome in both(request_line))
    assert theirs == {
        "grpc-metadata-content-type": "application/grpc",
        "grpc-metadata-grpc-accept-encoding": "identity, deflate, gzip",
        "grpc-metadata-early": "1, 2",
        "grpc-metadata-early-bin": "\xff\xfe",
    }
    assert ours == {"grpc-metadata-early": "1, 2", "grpc-metadata-early-bin": "//4"} | more
    for words in ("`Grpc-Metadata-Content-Type`", "`-bin` metadata", "`Vary`", "`Grpc-Trailer-X`"):
        assert_listed(words)


def test_trailers_come_as_headers_even_if_the_caller_takes_trailers(both):
    theirs, ours = (outcome.headers for outcome in both("GET /v1/items/metadata | TE: trailers"))
    assert (theirs["trailer"], theirs.get("grpc-trailer-late")) == ("Grpc-Trailer-Late", None)
    assert (ours.get("trailer"), ours["grpc-trailer-late"]) == (None, "3")
    assert_listed("`TE: trailers`")


def test_without_legacy_matching_it_drops_prefixed_headers(program, upstream, calls, both):
    request = "GET /v1/items/a | Grpc-Metadata-Tenant: a"
    with serving([program, "ADDRESS", upstream]) as theirs:
        outcome = exchange(theirs, request, calls)
    assert (outcome.status, outcome.metadata.get("tenant")) == (200, None)
    assert [outcome.metadata["tenant"] for outcome in both(request)] == ["a", "a"]
    assert_listed("`WithLegacyHeaderMatching`")


@pytest.mark.parametrize("header", ["X-User-Id", "Grpc-Metadata-X-User-Id"])
def test_a_stripped_header_does_not_arrive(line, calls, header):
    with serving([*line, "--strip-header", "x-user-id"]) as ours:
        outcome = exchange(ours, f"GET /v1/items/a | {header}: 7", calls)
    assert (outcome.status, outcome.metadata.get("x-user-id")) == (200, None)


def test_a_list_in_a_path_fails_our_start(both, command, schema, upstream):
    assert both("GET /v1/lists/a,b")[0].messages == ['Query strings: "a" strings: "b"']
    words = [*documented(command, schema, upstream), "--listen", "127.0.0.1:0"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "`strings` is in the path, so it must be a single scalar" in done.stderr
    assert_listed("a repeated field in a path")
