"""gRPC's interoperability cases, from grpc-go's client through the command to grpc-go's server."""

import subprocess
from pathlib import Path

import pytest
from harness import free_port, serving
from toolchain import HERE, build, go, new_module

GRPC = "google.golang.org/grpc"
# The client's other cases need Google's credentials, but for pick_first_unary: that one needs a
# server id, which grpc-go's server does not send.
CASES = [
    "empty_unary",
    "large_unary",
    "client_streaming",
    "server_streaming",
    "ping_pong",
    "empty_stream",
    "timeout_on_sleeping_server",
    "cancel_after_begin",
    "cancel_after_first_response",
    "status_code_and_message",
    "special_status_message",
    "custom_metadata",
    "unimplemented_method",
    "unimplemented_service",
    "rpc_soak",
    "channel_soak",
    "orca_per_rpc",
    "orca_oob",
]
# The soak cases are to fail for a lost call, and not for a slow machine.
PATIENCE = [
    "--soak_per_iteration_max_acceptable_latency_ms=100000",
    "--soak_overall_timeout_seconds=100",
]
# The ORCA cases read their load reports through this balancer.
ORCA = '--service_config_json={"loadBalancingConfig":[{"test_backend_metrics_load_balancer":{}}]}'
CERTIFIED_NAME = "foo.test.google.fr"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("interop")


@pytest.fixture(scope="module")
def client(folder):
    return build(HERE, f"{GRPC}/interop/client", folder)


@pytest.fixture(scope="module")
def sources(client):
    """The folder of grpc-go, which building the client has downloaded."""
    return Path(go(HERE, "list", "-m", "-f", "{{.Dir}}", GRPC))


@pytest.fixture(scope="module")
def server(folder, sources):
    """grpc-go's server, changed to listen on loopback alone, for which it has no flag."""
    source = (sources / "interop/server/server.go").read_text()
    assert source.count('":"+p') == 1
    (folder / "loopback").mkdir()
    (folder / "loopback/main.go").write_text(source.replace('":"+p', '"127.0.0.1:"+p'))
    # It imports a package that is internal to this path.
    new_module(folder, f"{GRPC}/copy")
    return build(folder, "./loopback", folder / "bin")


@pytest.fixture(scope="module")
def schema(folder):
    path = folder / "test.binpb"
    path.write_bytes(subprocess.check_output([build(HERE, "./descriptors", folder)]))
    return path


@pytest.fixture(scope="module", params=["plain", "tls", "unknown_methods"])
def client_flags(request, command, server, schema, sources):
    """Starts the server and the command, and gives the flags with which the client calls them."""
    port = free_port()
    scheme, for_server, for_client = "http", [], []
    for_command = ["--descriptor-set", schema]
    if request.param == "unknown_methods":
        for_command = ["--proto", HERE.parent / "interop/library.proto"]
    if request.param == "tls":
        ca, cert, key = (
            sources / "testdata" / it for it in ("ca.pem", "server1.pem", "server1.key")
        )
        scheme = "https"
        for_server = ["--use_tls", f"--tls_cert_file={cert}", f"--tls_key_file={key}"]
        for_command += ["--tls-cert", cert, "--tls-key", key, "--upstream-ca", ca]
        for_command += ["--upstream-server-name", CERTIFIED_NAME]
        for_client = ["--use_tls", "--use_test_ca", f"--ca_file={ca}"]
        for_client += [f"--server_host_override={CERTIFIED_NAME}"]
    for_command += ["--listen", "ADDRESS", "--upstream", f"{scheme}://127.0.0.1:{port}"]
    # Two cases expect the text of an UNKNOWN, which is hidden by default.
    for_command += ["--mask-internal-errors=false"]
    with (
        serving([server, f"--port={port}", *for_server], port),
        serving([command, "gateway", *for_command]) as gateway,
    ):
        yield ["--server_host=127.0.0.1", f"--server_port={gateway.port}", *for_client]


@pytest.mark.parametrize("case", CASES)
def test_the_case_passes(client, client_flags, case):
    words = [client, *client_flags, *PATIENCE, f"--test_case={case}"]
    words += [ORCA] if case.startswith("orca") else []
    done = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
