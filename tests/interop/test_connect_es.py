"""connect-es calls the billing example, from Node and Chromium, and `fromError` reads errors."""

import json
import subprocess

import pytest
from harness import serving
from library import HERE, before

INVALID = ["InvalidArgument", "contract"]
EVERYWHERE = {
    "unary": ["Smörgås", 750],
    "get": "INV-001",
    "refusedGet": [*INVALID, ["number_too_small", "id"]],
    "stream": ["INV-001", "INV-002"],
    "refusedStream": [*INVALID, ["number_too_large", "pageSize"]],
    "rules": [
        *INVALID,
        ["field_missing", "invoice", "number"],
        ["value_invalid", "invoice", "customerEmail"],
        ["number_too_small", "invoice", "lines", 0, "quantity"],
    ],
    "taken": ["FailedPrecondition", "domain", ["unique", "invoice", "number"]],
    "forbidden": ["PermissionDenied", "http", ["forbidden"]],
    "meta": {"due_cents": 12000},
}
UPLOADS = {
    "upload": 2,
    "refusedUpload": [*INVALID, ["field_missing", "invoice"]],
    "stalledUpload": ["DeadlineExceeded", "http", ["gateway_timeout"]],
}
IN_A_PAGE = dict.fromkeys(["json", "binary"], EVERYWHERE | {"gets": ["GetInvoice"]})


def node(script, *words):
    return json.loads(subprocess.check_output(["node", HERE / "node" / script, *words]))


@pytest.fixture(scope="module")
def library(example):
    with serving([example, "serve", "--listen", "ADDRESS"]) as server:
        yield server


@pytest.fixture(scope="module")
def proxy(command, example, billing_set, library):
    """The command, which the pages of `library` may call."""
    flags = ["--descriptor-set", billing_set, "--connect", "--cors-origin", library.url]
    with (
        serving([example, "serve", "--bare", "--listen", "ADDRESS"]) as upstream,
        before(command, upstream.url, *flags) as server,
    ):
        yield server


@pytest.mark.parametrize("version", ["1.1", "2"])
@pytest.mark.parametrize("compression", ["identity", "gzip"])
@pytest.mark.parametrize("codec", ["json", "binary"])
@pytest.mark.parametrize("server", ["library", "proxy"])
def test_node_makes_every_call(request, billing_set, server, codec, compression, version):
    url = request.getfixturevalue(server).url
    ends = node("connect_node.mjs", url, billing_set, codec, compression, version)
    assert ends == EVERYWHERE | UPLOADS


def test_a_page_calls_its_own_origin(billing_set, library):
    assert node("connect_chromium.mjs", library.url, library.url, billing_set) == IN_A_PAGE


def test_a_page_calls_another_origin_that_allows_it(billing_set, library, proxy):
    assert node("connect_chromium.mjs", library.url, proxy.url, billing_set) == IN_A_PAGE
