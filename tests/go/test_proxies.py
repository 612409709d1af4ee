"""grpc-gateway and Envoy's transcoder in front of the command, which is before a plain upstream.

Both print a failed status as JSON, and can do so only if they know the type of each detail. A stock
one knows none. One that is set up for errors knows those of google/rpc/error_details.proto.
"""

from contextlib import ExitStack
from functools import cache

import grpc_gateway
import httpx
import pytest
from google.protobuf import descriptor_pb2
from harness import Server, envoy, serving
from shop_server import serve
from tonic_issues import from_response

BARE = "/v1/items/fail?pageSize=5"
INTERNAL = "/v1/items/fail?pageSize=13"
BROKEN_RULE = "/v1/items/a?pageSize=101"
OWN_DETAILS = "/v1/items/detailed"
STREAM = "/v1/watch?tags=a&tags=break"

SETTINGS = {
    "default": [],
    "trailer": ["--envelope-in=trailer"],
    "passive": ["--passive"],
    "passive with protections": ["--passive", "--mask-internal-errors", "--enforce-rules"],
    "trailer with a small limit": ["--envelope-in=trailer", "--max-message-size=16"],
}
PROTECTED = ["trailer", "passive with protections"]
STOCK = ["stock grpc-gateway", "stock Envoy"]
SET_UP = ["grpc-gateway with errdetails", "Envoy with error_details.proto"]


def envoy_schema(folder, *protos):
    """Has only the methods that are called here, since Envoy refuses the rules of some others."""
    path = folder / "envoy.binpb"
    grpc_gateway.protoc("--include_imports", f"-o{path}", *protos, "shop.proto")
    files = descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes())
    methods = files.file[-1].service[0].method
    for method in [method for method in methods if method.name not in ("Get", "Watch")]:
        methods.remove(method)
    path.write_bytes(files.SerializeToString())
    return path


@pytest.fixture(scope="module")
def get(command, tmp_path_factory):
    """Sends a GET through a proxy. With no setting, nothing of ours is behind that proxy."""

    def folder():
        return tmp_path_factory.mktemp("proxy")

    def envoy_with(*protos):
        schema, options = envoy_schema(folder(), *protos), {"convert_grpc_status": True}
        return lambda behind: envoy.transcoder(schema, ["shop.Shop"], [behind], options=options)

    def run(program, *flags):
        return lambda behind: serving([program, *flags, "ADDRESS", behind.address])

    stock = grpc_gateway.program(folder(), imports_errdetails=False)
    proxies = {
        "stock grpc-gateway": run(stock),
        "grpc-gateway with a trailer matcher": run(stock, "-drop-envelope"),
        "grpc-gateway with errdetails": run(grpc_gateway.program(folder())),
        "stock Envoy": envoy_with(),
        "Envoy with error_details.proto": envoy_with("google/rpc/error_details.proto"),
    }
    schema = envoy_schema(folder())
    with ExitStack() as running:
        address = running.enter_context(serve(schema, []))
        upstream = Server(None, int(address.split(":")[1]))

        @cache
        def behind(setting):
            if setting is None:
                return upstream
            flags = ["--descriptor-set", schema, "--upstream", upstream.url, "--log=off"]
            line = [command, "gateway", "--listen", "ADDRESS", *flags, *SETTINGS[setting]]
            return running.enter_context(serving(line))

        @cache
        def front(proxy, setting):
            return running.enter_context(proxies[proxy](behind(setting)))

        def get(proxy, setting, path, headers=None):
            return httpx.get(front(proxy, setting).url + path, headers=headers, trust_env=False)

        yield get


def printed(response):
    return response.status_code, response.content


def assert_is_unprinted(proxy, response, http_status):
    if "Envoy" in proxy:
        assert printed(response) == (http_status, b"")
    else:
        assert response.status_code == 500
        assert response.json() == {"code": 13, "message": "failed to marshal error message"}


@pytest.mark.parametrize(("path", "status"), [(BARE, 404), (INTERNAL, 500), (BROKEN_RULE, 400)])
@pytest.mark.parametrize("proxy", STOCK + SET_UP)
def test_no_proxy_prints_an_envelope_that_is_in_the_details(get, proxy, path, status):
    assert_is_unprinted(proxy, get(proxy, "default", path), status)


@pytest.mark.parametrize("setting", ["trailer", "passive"])
@pytest.mark.parametrize("proxy", STOCK + SET_UP)
def test_a_bare_status_is_printed_as_with_nothing_between(get, proxy, setting):
    response = get(proxy, setting, BARE)
    assert (response.status_code, response.json()["message"]) == (404, "It failed: å")
    assert printed(response) == printed(get(proxy, None, BARE))


@pytest.mark.parametrize("path", [INTERNAL, BROKEN_RULE, OWN_DETAILS, STREAM])
@pytest.mark.parametrize("proxy", STOCK + SET_UP)
def test_passive_changes_nothing_that_a_proxy_prints(get, proxy, path):
    assert printed(get(proxy, "passive", path)) == printed(get(proxy, None, path))


@pytest.mark.parametrize("setting", PROTECTED)
@pytest.mark.parametrize("proxy", STOCK + SET_UP)
def test_a_masked_error_is_printed(get, proxy, setting):
    response = get(proxy, setting, INTERNAL)
    status = response.json()
    assert (response.status_code, status["code"]) == (500, 13)
    assert status["message"] == "Internal Server Error"


@pytest.mark.parametrize("proxy", STOCK)
def test_a_refusal_that_a_plain_server_makes_too_is_printed(get, proxy):
    response = get(proxy, "trailer with a small limit", "/v1/items/a-name-of-over-sixteen-bytes")
    assert (response.status_code, response.json()["code"]) == (429, 8)


@pytest.mark.parametrize("setting", PROTECTED)
@pytest.mark.parametrize("proxy", SET_UP)
def test_a_broken_rule_is_printed_with_its_standard_copies(get, proxy, setting):
    response = get(proxy, setting, BROKEN_RULE)
    assert (response.status_code, response.json()["code"]) == (400, 3)
    details = {detail["@type"].split("/")[1]: detail for detail in response.json()["details"]}
    assert sorted(details) == ["google.rpc.BadRequest", "google.rpc.ErrorInfo"]
    assert details["google.rpc.ErrorInfo"]["reason"] == "NUMBER_TOO_LARGE"
    (violation,) = details["google.rpc.BadRequest"]["fieldViolations"]
    assert (violation["field"], violation["description"]) == ("page_size", "Too large")


@pytest.mark.parametrize("proxy", STOCK)
def test_a_stock_proxy_prints_no_standard_detail_whoever_sends_it(get, proxy):
    assert_is_unprinted(proxy, get(proxy, "trailer", BROKEN_RULE), 400)
    assert_is_unprinted(proxy, get(proxy, None, OWN_DETAILS), 400)


@pytest.mark.parametrize("proxy", ["stock Envoy", "Envoy with error_details.proto"])
def test_a_rest_client_behind_envoy_gets_the_envelope_in_a_header(get, proxy):
    (issue,) = from_response(get(proxy, "trailer", BROKEN_RULE)).issues
    assert (issue.code, issue.pointer, issue.meta["max"]) == ("number_too_large", "/pageSize", 100)


def test_grpc_gateway_needs_a_matcher_for_a_caller_that_asks_for_trailers(get):
    """It copies binary metadata into HTTP trailers with no base64, which is not valid HTTP."""
    asks = {"te": "trailers"}
    with pytest.raises(httpx.RemoteProtocolError, match="Grpc-Trailer-Tonic-Issues-Bin"):
        get("stock grpc-gateway", "passive", BARE, asks)

    response = get("grpc-gateway with a trailer matcher", "passive", BARE, asks)
    assert printed(response) == printed(get("stock grpc-gateway", None, BARE, asks))


@pytest.mark.parametrize(
    ("proxy", "path"),
    [("stock grpc-gateway", BARE), ("stock Envoy", "/v1/items/fail-metadata?pageSize=5")],
    ids=["behind grpc-gateway", "behind Envoy after the response's headers"],
)
def test_a_rest_client_with_no_such_header_gets_the_code_of_the_status(get, proxy, path):
    (issue,) = from_response(get(proxy, "trailer", path)).issues
    assert (issue.code, issue.detail) == ("not_found", "Not Found")
