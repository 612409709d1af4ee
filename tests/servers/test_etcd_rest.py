"""etcd's own JSON gateway is the oracle for ours."""

import json
import re

import pytest
from harness import serving
from rest import assert_same_error, b64, the_issue
from servers import http


def camel(value):
    """etcd writes `mod_revision`, and we `modRevision`."""
    if isinstance(value, list):
        return [camel(item) for item in value]
    if isinstance(value, dict):
        return {re.sub("_(.)", lambda it: it[1].upper(), k): camel(v) for k, v in value.items()}
    return value


@pytest.fixture
def theirs(etcd):
    with http(etcd.url) as client:
        yield client


@pytest.fixture
def ours(gateway):
    with http(gateway.url) as client:
        yield client


@pytest.fixture
def both(theirs, ours):
    return lambda path, body: [client.post(f"/v3/{path}", json=body) for client in (theirs, ours)]


@pytest.fixture
def alike(both):
    def call(path, body):
        direct, through = (answer.raise_for_status().json() for answer in both(path, body))
        assert through == camel(direct)
        return direct

    return call


def post(client, path, body):
    return client.post(f"/v3/{path}", json=body).raise_for_status().json()


def test_keys(ours, alike, name):
    key, everything = b64(name), {"key": b64(name), "range_end": b64(f"{name}~")}
    post(ours, "kv/put", {"key": key, "value": b64("1")})
    replaced = post(ours, "kv/put", {"key": key, "value": b64("ÿ?>"), "prev_kv": True})
    assert replaced["prevKv"]["value"] == b64("1")
    post(ours, "kv/put", {"key": b64(f"{name}/a")})
    assert alike("kv/range", {"key": key})["kvs"][0]["value"] == b64("ÿ?>")
    page = alike("kv/range", everything | {"limit": 1, "sort_order": "DESCEND"})
    assert (page["kvs"][0]["key"], page["more"]) == (b64(f"{name}/a"), True)
    compare = {"key": key, "target": "VERSION", "result": "EQUAL", "version": "2"}
    txn = {"compare": [compare], "success": [{"request_range": everything}]}
    assert alike("kv/txn", txn)["responses"][0]["response_range"]["count"] == "2"
    assert post(ours, "kv/deleterange", everything)["deleted"] == "2"
    assert "kvs" not in alike("kv/range", everything)


def test_leases_locks_and_elections(ours, alike, name):
    lease = post(ours, "lease/grant", {"TTL": 600})["ID"]
    assert alike("lease/keepalive", {"ID": lease})["result"]["TTL"] == "600"
    assert alike("kv/lease/timetolive", {"ID": 1234})["TTL"] == "-1"
    key = post(ours, "lock/lock", {"name": b64(f"lock-{name}"), "lease": lease})["key"]
    assert alike("kv/range", {"key": key})["kvs"][0]["lease"] == lease
    post(ours, "election/campaign", {"name": b64(name), "lease": lease, "value": b64("me")})
    assert alike("election/leader", {"name": b64(name)})["kv"]["value"] == b64("me")
    post(ours, "lease/revoke", {"ID": lease})
    assert "kvs" not in alike("kv/range", {"key": key})


def test_the_cluster(alike, etcd):
    assert alike("cluster/member/list", {})["members"][0]["clientURLs"] == [etcd.url]
    assert alike("maintenance/alarm", {}) == {}


def test_a_route_that_two_methods_declare_goes_to_the_same_one(alike):
    # Hash has no compact_revision, and HashKV has.
    assert set(alike("maintenance/hash", {})) == {"header", "hash"}


def test_a_watch(theirs, ours, name):
    request = {"create_request": {"key": b64(name)}}
    with (
        theirs.stream("POST", "/v3/watch", json=request) as direct,
        ours.stream("POST", "/v3/watch", json=request) as through,
    ):
        pairs = zip(direct.iter_lines(), through.iter_lines(), strict=True)

        def result():
            expected, line = map(json.loads, next(pairs))
            assert line == camel(expected)
            return line["result"]

        assert result()["created"]
        post(ours, "kv/put", {"key": b64(name), "value": b64("1")})
        assert result()["events"][0]["kv"]["value"] == b64("1")
        post(ours, "kv/deleterange", {"key": b64(name)})
        assert result()["events"][0]["type"] == "DELETE"


@pytest.mark.parametrize(
    ("path", "body", "code"),
    [
        ("kv/put", {}, "bad_request"),
        ("kv/put", {"key": "YQ==", "lease": 1234}, "not_found"),
        ("kv/put", {"key": "YQ==", "value": "AAAA" * 540_000}, "bad_request"),
        ("kv/range", {"key": "YQ==", "revision": 999_999}, "bad_request"),
        ("auth/user/get", {"name": "nobody"}, "bad_request"),
        ("lease/revoke", {"ID": 1234}, "not_found"),
        ("lease/grant", {"TTL": 1 << 40}, "bad_request"),
        ("election/leader", {"name": "YQ=="}, "internal_server_error"),
        ("lock/lock", {"name": "YQ==", "lease": 1234}, "internal_server_error"),
    ],
)
def test_errors(both, path, body, code):
    direct, through = both(path, body)
    assert_same_error(direct, through)
    assert the_issue(through)["code"] == code


def test_a_compacted_revision(ours, both, name):
    old, new = (post(ours, "kv/put", {"key": b64(name)})["header"]["revision"] for _ in range(2))
    post(ours, "kv/compaction", {"revision": new})
    direct, through = both("kv/range", {"key": b64(name), "revision": old})
    assert_same_error(direct, through)
    assert "compacted" in the_issue(through)["detail"]


def test_with_proto_names_the_keys_are_etcds_too(command, config, theirs, name):
    post(theirs, "kv/put", {"key": b64(name)})
    flags = ["--config", config, "--listen", "ADDRESS", "--proto-names"]
    with serving([command, "gateway", *flags]) as gateway, http(gateway.url) as ours:
        answer = post(ours, "kv/range", {"key": b64(name)})
    assert answer == post(theirs, "kv/range", {"key": b64(name)}) != camel(answer)


# The differences.


def test_etcd_skips_an_unknown_key_and_we_refuse_it(both):
    direct, through = both("kv/range", {"key": "YQ==", "limt": 1})
    assert (direct.status_code, through.status_code) == (200, 400)
    assert (the_issue(through)["code"], the_issue(through)["path"]) == ("field_unknown", ["limt"])


def test_we_name_the_field_with_a_bad_value(both):
    direct, through = both("kv/range", {"key": "!"})
    assert direct.status_code == through.status_code == 400
    assert direct.json()["message"] == "illegal base64 data at input byte 0"
    assert the_issue(through)["path"] == ["key"]


def test_broken_json_in_a_stream_is_500_from_etcd_and_400_from_us(theirs, ours):
    assert [it.post("/v3/watch", content="{").status_code for it in (theirs, ours)] == [500, 400]


def test_etcd_allows_every_origin_and_we_none(theirs, ours):
    page = {"json": {"key": "YQ=="}, "headers": {"origin": "https://app.example.com"}}
    answers = (client.post("/v3/kv/range", **page) for client in (theirs, ours))
    assert [it.headers.get("access-control-allow-origin") for it in answers] == ["*", None]


def test_a_message_over_etcds_grpc_limit_is_429_from_etcd_and_413_from_us(both):
    direct, through = both("kv/put", {"key": "YQ==", "value": "AAAA" * 800_000})
    assert (direct.status_code, through.status_code) == (429, 413)
    assert direct.json()["message"].endswith(f"vs. {the_issue(through)['meta']['max']})")


@pytest.mark.parametrize(("path", "status"), [("/v3/nothing", 404), ("/v3/kv/range", 405)])
def test_a_bad_route_has_plain_text_from_etcd(theirs, ours, path, status):
    direct, through = theirs.get(path), ours.get(path)
    assert direct.status_code == through.status_code == status
    assert direct.headers["content-type"].startswith("text/plain")
    assert through.json()["layer"] == "http"


@pytest.mark.parametrize("path", ["/version", "/health"])
def test_pages_that_are_not_grpc_are_not_served(theirs, ours, path):
    assert (theirs.get(path).status_code, ours.get(path).status_code) == (200, 404)


def test_the_metrics_page_is_the_gateways(theirs, ours):
    assert "etcd_server_has_leader" in theirs.get("/metrics").text
    assert "etcd_server_has_leader" not in ours.get("/metrics").raise_for_status().text
