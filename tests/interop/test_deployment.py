"""The command behind nginx, and before a host name whose addresses change."""

import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import grpc
import pytest
from calls import rest
from harness import ROOT, Server, Word, free_port, serving
from library import ADD_BOOK, add, titled

MAIN = """
daemon off; master_process off; pid {0}/pid; events {{}}
http {{ access_log off; client_body_temp_path {0}; proxy_temp_path {0}; fastcgi_temp_path {0};
        uwsgi_temp_path {0}; scgi_temp_path {0}; {1} }}
"""


def test_a_rolling_restart_behind_nginx_loses_no_call(
    command: Path, example: Path, billing_set: Path, tmp_path: Path
) -> None:
    ports = {name: free_port() for name in ("8080", "9090", "8081", "8082")}
    config = (ROOT / "examples/deploy/nginx.conf").read_text()
    for name, port in ports.items():
        config = config.replace(f":{name} ", f":{port} ").replace(f":{name};", f":{port};")
    (tmp_path / "nginx.conf").write_text(MAIN.format(tmp_path, config))

    with ExitStack() as stack:
        upstream = stack.enter_context(serving([example, "serve", "--bare", "--listen", "ADDRESS"]))
        flags: list[Word] = ["--descriptor-set", billing_set, "--upstream", upstream.url]

        def replica(port: int) -> Server:
            gateway: list[Word] = [command, "gateway", "--listen", "ADDRESS", *flags]
            return stack.enter_context(serving(gateway, port))

        replicas = [replica(ports["8081"]), replica(ports["8082"])]
        nginx: list[Word] = ["nginx", "-e", tmp_path / "log", "-c", tmp_path / "nginx.conf"]
        front = stack.enter_context(serving(nginx, ports["8080"]))
        channel = stack.enter_context(grpc.insecure_channel(f"127.0.0.1:{ports['9090']}"))
        get = channel.unary_unary("/billing.v1.Billing/GetInvoice", bytes, bytes)
        is_over = threading.Event()

        def load() -> int:
            rounds = 0
            while not is_over.is_set():
                answer = rest(front, "POST /api/v1/invoices:preview", '{"invoice":{"number":"A"}}')
                assert answer.json == {"number": "A"}
                assert rest(front, "GET /api/v1/invoices").text.count('"result"') == 2
                assert b"INV-001" in get(b"\x08\x01", timeout=30)
                rounds += 1
            return rounds

        with ThreadPoolExecutor(6) as pool:
            callers = [pool.submit(load) for _ in range(6)]
            try:
                for index in (0, 1, 0, 1):
                    # Longer than nginx avoids a replica that has refused it.
                    time.sleep(2.5)
                    replicas[index].process.terminate()
                    assert replicas[index].process.wait(60) == 0
                    replicas[index] = replica(replicas[index].port)
            finally:
                is_over.set()
            assert all(caller.result() > 0 for caller in callers)


def eventually(is_so: Callable[[], bool]) -> None:
    for _ in range(600):
        if is_so():
            return
        time.sleep(0.1)
    raise AssertionError("it never became so")


def test_every_address_of_a_name_is_used_as_they_change(
    command: Path, library_set: Path, upstream: Server, tmp_path: Path
) -> None:
    if subprocess.call(["unshare", "-rm", "true"]):
        pytest.skip("a hosts file of its own needs a mount namespace")
    hosts = tmp_path / "hosts"
    hosts.write_text("127.0.0.2 api.test\n")
    inside: list[Word] = ["unshare", "-rm", "sh", "-c", 'mount --bind $0 /etc/hosts && exec "$@"']
    flags: list[Word] = ["--descriptor-set", library_set, "--listen", "ADDRESS"]
    name = f"--upstream=http://api.test:{upstream.port}"
    with serving([*inside, hosts, command, "gateway", *flags, name]) as gateway:

        def has(count: int) -> Callable[[], bool]:
            return lambda: f"upstream_addresses {count}\n" in rest(gateway, "GET /metrics").text

        assert add(gateway, "x").status == 503
        hosts.write_text("127.0.0.2 api.test\n127.0.0.1 api.test\n")
        eventually(has(2))
        assert all(add(gateway, "x").status == 200 for _ in range(10))
        hosts.write_text("127.0.0.1 api.test\n")
        eventually(has(1))
        with grpc.insecure_channel(gateway.address) as channel:
            assert channel.unary_unary(ADD_BOOK, bytes, bytes)(titled("x")) == titled("x")
