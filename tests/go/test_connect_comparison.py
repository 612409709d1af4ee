"""The same raw requests go to a connect-go server and to ours, and each difference is listed."""

import pytest
from connect_requests import REQUESTS
from connect_tools import billing_set, library, programs, proxied
from harness import serving

OK, INVALID = (200, "ok"), (400, "invalid_argument")
INVALID_STREAM, INTERNAL_STREAM = (200, "invalid_argument"), (200, "internal")
# connect-go sends these with no error. Ours has the code that a client infers from the status.
INFERRED = {404: "unimplemented", 405: "unknown", 415: "unknown"}
# Their answer, and ours.
DIFFERENCES = {
    # prost refuses what Go keeps as an unknown field.
    "a wrong wire type": (OK, INVALID),
    # connect-go has only gzip, unless it is given more.
    "deflate": ((501, "unimplemented"), OK),
    # The protocol wants digits in a timeout, and JSON in a frame of JSON.
    "an empty timeout": (OK, INVALID),
    "an empty JSON frame": (OK, INVALID_STREAM),
    # We do not read the body of a GET.
    "GET with a body": ((415, None), OK),
    # These are the caller's faults, and we say so.
    "GET with bad base64": ((500, "unknown"), INVALID),
    "half of a prefix": (INTERNAL_STREAM, INVALID_STREAM),
    "half of a frame": (INTERNAL_STREAM, INVALID_STREAM),
    "an upload with half of a frame": (INTERNAL_STREAM, INVALID_STREAM),
    # To us it is one more flag that a request cannot have. To them the request has no message.
    "an end from the caller": ((200, "unimplemented"), INTERNAL_STREAM),
}


@pytest.fixture(scope="module")
def schema(billing, tmp_path_factory):
    return billing_set(billing, tmp_path_factory.mktemp("connect"))


@pytest.fixture(scope="module")
def theirs(schema):
    with serving([programs() / "server", schema, "ADDRESS"]) as server:
        yield server


@pytest.fixture(scope="module", params=["library", "command"])
def ours(request, command, billing, schema):
    behind = proxied(command, billing, schema, "--connect")
    with library(billing) if request.param == "library" else behind as server:
        yield server


@pytest.mark.parametrize("name", [name for name in REQUESTS if name not in DIFFERENCES])
def test_we_answer_as_connect_go_does(theirs, ours, name):
    raw = REQUESTS[name]
    status, code = raw.answer(theirs)
    if code is None and raw.verb != "HEAD":
        code = INFERRED[status]
    assert raw.answer(ours) == (status, code)


@pytest.mark.parametrize("name", DIFFERENCES)
def test_we_differ_where_we_mean_to(theirs, ours, name):
    assert (REQUESTS[name].answer(theirs), REQUESTS[name].answer(ours)) == DIFFERENCES[name]
