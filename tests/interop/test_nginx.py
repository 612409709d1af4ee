"""What browsers need of nginx: room for an envelope, and events that are not held back."""

import http.client
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from harness import ROOT, free_port, serving
from test_deployment import MAIN


@contextmanager
def behind_nginx(command, schema, upstream, folder, edit=lambda config: config):
    flags = ["--descriptor-set", schema, "--upstream", upstream, "--listen", "ADDRESS"]
    with serving([command, "gateway", *flags]) as gateway:
        port, config = free_port(), edit((ROOT / "examples/deploy/nginx.conf").read_text())
        ports = {8080: port, 9090: free_port(), 8081: gateway.port, 8082: gateway.port}
        for name, own in ports.items():
            config = config.replace(f":{name} ", f":{own} ").replace(f":{name};", f":{own};")
        (folder / "nginx.conf").write_text(MAIN.format(folder, config))
        with serving(["nginx", "-e", folder / "log", "-c", folder / "nginx.conf"], port) as nginx:
            yield http.client.HTTPConnection(nginx.address, timeout=30)


def test_a_long_report_passes_over_grpc_web(command, billing_set, tmp_path):
    invoice = b"\x2a\x00" * 60
    message = b"\x0a" + bytes([len(invoice)]) + invoice
    with behind_nginx(command, billing_set, f"http://127.0.0.1:{free_port()}", tmp_path) as nginx:
        body = b"\0" + len(message).to_bytes(4) + message
        headers = {"content-type": "application/grpc-web+proto"}
        nginx.request("POST", "/billing.v1.Billing/CreateInvoice", body, headers)
        answer = nginx.getresponse()
        assert (answer.status, answer.headers["grpc-status"]) == (200, "3")
        assert len(answer.headers["grpc-status-details-bin"]) > 7000


def test_an_event_passes_an_nginx_that_buffers(command, billing_set, tmp_path):
    is_read = threading.Event()

    def one_and_then_wait(request, context):
        yield b"\x08\x01"
        is_read.wait(60)

    methods = {"ListInvoices": grpc.unary_stream_rpc_method_handler(one_and_then_wait)}
    handler = grpc.method_handlers_generic_handler("billing.v1.Billing", methods)
    upstream = grpc.server(ThreadPoolExecutor(2), [handler])
    url = f"http://127.0.0.1:{upstream.add_insecure_port('127.0.0.1:0')}"
    upstream.start()

    def buffering(config):
        return config.replace("proxy_buffering off", "proxy_buffering on")

    try:
        with behind_nginx(command, billing_set, url, tmp_path, buffering) as nginx:
            nginx.request("GET", "/api/v1/invoices", headers={"accept": "text/event-stream"})
            assert nginx.getresponse().readline() == b'data: {"result":{"id":"1"}}\n'
    finally:
        is_read.set()
        upstream.stop(0)
