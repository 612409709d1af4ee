"""grpcio's retry policy waits for a retry delay, which the command finds in a `RetryInfo`."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import pairwise

import grpc
import httpx
import pytest
from google.protobuf import any_pb2
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status
from library import ADD_BOOK, before, titled
from tonic_issues import from_rpc_error

CODES = {
    grpc.StatusCode.RESOURCE_EXHAUSTED: "too_many_requests",
    grpc.StatusCode.UNAVAILABLE: "service_unavailable",
}
DELAY = 0.4
# grpcio may shorten a wait by its jitter of a fifth.
LEAST = DELAY * 0.8
BOOK = titled("Emma")


class Busy:
    """Refuses its first calls. It sets no `grpc-retry-pushback-ms`: that is the command's job."""

    def __init__(self):
        self.code, self.delay, self.refusals = grpc.StatusCode.UNAVAILABLE, DELAY, 2
        self.arrivals = []

    def add_book(self, book, context):
        self.arrivals.append(time.monotonic())
        if len(self.arrivals) > self.refusals:
            return book
        status = status_pb2.Status(code=self.code.value[0], message="Busy")
        if self.delay:
            detail = any_pb2.Any()
            detail.Pack(error_details_pb2.RetryInfo(retry_delay=timedelta(seconds=self.delay)))
            status.details.append(detail)
        context.abort_with_status(rpc_status.to_status(status))

    def waits(self):
        return [later - earlier for earlier, later in pairwise(self.arrivals)]


@pytest.fixture
def busy():
    return Busy()


@pytest.fixture
def gateway(command, library_set, busy):
    methods = {"AddBook": grpc.unary_unary_rpc_method_handler(busy.add_book)}
    handler = grpc.method_handlers_generic_handler("library.Library", methods)
    upstream = grpc.server(ThreadPoolExecutor(2), [handler])
    url = f"http://127.0.0.1:{upstream.add_insecure_port('127.0.0.1:0')}"
    upstream.start()
    try:
        with before(command, url, "--descriptor-set", library_set) as server:
            yield server
    finally:
        upstream.stop(None)


def add_book(gateway, backoff):
    """Tries up to three times. Without a delay from the server, it waits for `backoff`."""
    policy = {
        "maxAttempts": 3,
        "initialBackoff": backoff,
        "maxBackoff": backoff,
        "backoffMultiplier": 1,
        "retryableStatusCodes": [code.name for code in CODES],
    }
    config = {"methodConfig": [{"name": [{"service": "library.Library"}], "retryPolicy": policy}]}
    options = [("grpc.service_config", json.dumps(config))]
    with grpc.insecure_channel(gateway.address, options) as channel:
        return channel.unary_unary(ADD_BOOK)(BOOK, timeout=20)


@pytest.mark.parametrize("code", CODES, ids=CODES.values())
def test_it_waits_for_the_delay_and_not_for_a_shorter_backoff(gateway, busy, code):
    busy.code = code
    assert add_book(gateway, "0.001s") == BOOK
    assert len(busy.waits()) == 2
    assert min(busy.waits()) >= LEAST


def test_it_does_not_wait_for_a_longer_backoff(gateway, busy):
    # With that backoff, the deadline would pass before the second try.
    assert add_book(gateway, "100s") == BOOK
    assert len(busy.waits()) == 2


def test_with_no_delay_its_own_backoff_holds(gateway, busy):
    busy.delay = None
    assert add_book(gateway, f"{DELAY}s") == BOOK
    assert len(busy.waits()) == 2
    assert min(busy.waits()) >= LEAST


@pytest.mark.parametrize("code", CODES, ids=CODES.values())
def test_the_last_refusal_has_its_envelope_and_its_delay(gateway, busy, code):
    busy.code, busy.refusals = code, 9
    with pytest.raises(grpc.RpcError) as caught:
        add_book(gateway, "0.001s")
    assert len(busy.arrivals) == 3
    assert caught.value.code() == code
    assert [issue.code for issue in from_rpc_error(caught.value).issues] == [CODES[code]]
    assert dict(caught.value.trailing_metadata())["grpc-retry-pushback-ms"] == "400"


def test_a_rest_caller_gets_the_delay_rounded_up(gateway, busy):
    answer = httpx.post(f"{gateway.url}/v1/books", json={"title": "Emma"}, trust_env=False)
    assert (answer.status_code, answer.headers["retry-after"]) == (503, "1")
    assert len(busy.arrivals) == 1
