"""An etcd that waits for a second member, which never comes."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import free_port, serving
from rest import assert_same_error, the_issue
from servers import etcd_server, eventually, http

PUT = {"url": "/v3/kv/put", "json": {"key": "YQ=="}}


@pytest.fixture(scope="module")
def clients(command, config, tmp_path_factory):
    with etcd_server(tmp_path_factory.mktemp("etcd")) as etcd, http(etcd.url) as theirs:
        flags = ["--config", config, "--listen", "ADDRESS", "--upstream", etcd.url]
        with serving([command, "gateway", *flags]) as gateway, http(gateway.url) as ours:
            member = {"peerURLs": [f"http://127.0.0.1:{free_port()}"]}
            ours.post("/v3/cluster/member/add", json=member).raise_for_status()
            eventually(lambda: "leader" not in ours.post("/v3/maintenance/status").json())
            yield theirs, ours


def test_no_leader_is_told_to_a_caller_who_asks_for_one(clients):
    theirs, ours = clients
    # Metadata has a prefix in etcd's headers, and none in ours.
    direct = theirs.post(**PUT, headers={"grpc-metadata-hasleader": "true"})
    through = ours.post(**PUT, headers={"hasleader": "true"})
    assert_same_error(direct, through)
    assert (through.status_code, the_issue(through)["detail"]) == (503, "etcdserver: no leader")


def test_an_unknown_is_masked_outside_the_examples_section(clients):
    with ThreadPoolExecutor() as pool:
        direct, through = pool.map(lambda client: client.post(**PUT), clients)
    assert direct.status_code == through.status_code == 500
    assert direct.json()["message"] == "context deadline exceeded"
    assert the_issue(through)["detail"] == "Internal Server Error"
