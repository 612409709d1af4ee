import os
import re
import uuid
from pathlib import Path

import pytest
from harness import AS_FOR_TESTS, build, free_port, serving
from servers import (
    EXAMPLES,
    etcd_server,
    eventually,
    replace_once,
    temporal_server,
    write_etcd_schema,
)


@pytest.fixture(scope="session")
def command():
    folder = os.environ.get("BINARIES")
    return Path(folder, "tonic-issues") if folder else build("tonic-issues", *AS_FOR_TESTS)


@pytest.fixture(scope="session")
def etcd_schema(tmp_path_factory):
    path = tmp_path_factory.mktemp("gateway") / "etcd.binpb"
    write_etcd_schema(path)
    return path


@pytest.fixture(scope="session")
def etcd(tmp_path_factory):
    with etcd_server(tmp_path_factory.mktemp("etcd")) as server:
        yield server


@pytest.fixture(scope="session")
def temporal_http_port():
    return free_port()


@pytest.fixture(scope="session")
def temporal(temporal_http_port):
    with temporal_server(temporal_http_port) as server:
        yield server


@pytest.fixture(scope="session")
def gateway_port():
    return free_port()


@pytest.fixture(scope="session")
def config(etcd, etcd_schema, temporal, gateway_port):
    """The manual's example, with nothing changed but its ports."""
    ports = {":8080": gateway_port, ":2379": etcd.port, ":7233": temporal.port}
    text = (EXAMPLES / "gateway.toml").read_text()
    path = etcd_schema.with_name("gateway.toml")
    path.write_text(replace_once(text, {f'{old}"': f':{new}"' for old, new in ports.items()}))
    return path


@pytest.fixture(scope="session")
def gateway(command, config, gateway_port):
    with (
        config.with_name("banner").open("wb") as banner,
        serving([command, "gateway", "--config", config], gateway_port, banner) as server,
    ):
        yield server


@pytest.fixture(scope="session")
def routes(gateway, config):
    """Each route's verb, path and method, as the gateway lists them when it starts."""
    banner = config.with_name("banner")
    eventually(lambda: "listening on" in banner.read_text())
    return re.findall(r"^(\w+) (/\S*) -> (\S+)", banner.read_text(), re.MULTILINE)


@pytest.fixture
def name():
    """For a key, a workflow or a queue that no other test uses."""
    return f"n{uuid.uuid4().hex}"
