"""The command in front of a grpcio server that knows nothing of it."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from calls import Answer, Json, failure, rest
from harness import Server, Word, free_port
from library import ADD_BOOK, HERE, add, before, next_line, python_server, titled
from tonic_issues import from_rpc_error


def test_its_bad_request_details_are_contract_issues(gateway: Server) -> None:
    answer = add(gateway, "unknown author")
    issue: Json = {"code": "value_invalid", "detail": "No such author", "path": ["coAuthors", 1]}
    issue |= {"pointer": "/coAuthors/1", "meta": {"field": "coAuthors"}}
    assert (answer.status, answer.json) == (400, {"layer": "contract", "issues": [issue]})
    assert (
        from_rpc_error(failure(gateway, ADD_BOOK, titled("unknown author"))).to_json()
        == answer.text
    )


def test_a_refused_request_never_reaches_it(gateway: Server, upstream: Server) -> None:
    answer = add(gateway, "")
    assert answer.json["issues"][0]["code"] == "field_missing"
    assert from_rpc_error(failure(gateway, ADD_BOOK, b"")).to_json() == answer.text
    assert add(gateway, "first").json == {"title": "first"}
    assert next_line(upstream) == "first"


@pytest.mark.parametrize("title", ["internal", "exception"])
def test_its_internal_text_is_masked(gateway: Server, title: str) -> None:
    answer, error = add(gateway, title), failure(gateway, ADD_BOOK, titled(title))
    assert (answer.status, answer.json["issues"][0]["detail"]) == (500, "Internal Server Error")
    assert error.details() == "Internal Server Error"
    assert "hunter2" not in f"{answer.text} {error.trailing_metadata()}"


def test_a_deadline_is_504(gateway: Server) -> None:
    answer = rest(gateway, "POST /v1/books", '{"title":"slow"}', {"Grpc-Timeout": "100m"})
    assert (answer.status, answer.json["issues"][0]["code"]) == (504, "gateway_timeout")


def test_its_stream_ends_in_an_envelope(gateway: Server) -> None:
    lines = rest(gateway, "GET /v1/books/x:read?pageCount=2").text.splitlines()
    assert lines[:-1] == ['{"result":{"title":"x","pageCount":2}}'] * 2
    assert json.loads(lines[-1])["error"]["issues"][0]["detail"] == "The end"


def test_it_is_503_while_down_and_recovers(command: Path, library_set: Path) -> None:
    port = free_port()
    issue = '"code":"service_unavailable","detail":"Service Unavailable","path":[],"pointer":""'
    down = Answer(503, f'{{"layer":"http","issues":[{{{issue},"meta":{{}}}}]}}')
    with before(command, f"http://127.0.0.1:{port}", "--descriptor-set", library_set) as gateway:
        for _ in range(2):
            assert add(gateway, "x") == down
            assert failure(gateway, ADD_BOOK, titled("x")).details() == "Service Unavailable"
            assert rest(gateway, "GET /readyz").status == 503
            with python_server(library_set, port):
                assert add(gateway, "x").status == 200
                assert rest(gateway, "GET /readyz").status == 200


def test_no_call_is_lost_on_sigterm(gateway: Server, upstream: Server) -> None:
    with ThreadPoolExecutor(10) as pool, grpc.insecure_channel(gateway.address) as channel:
        over_rest = [pool.submit(add, gateway, "slow") for _ in range(10)]
        over_grpc = [
            channel.unary_unary(ADD_BOOK, bytes, bytes).future(titled("slow")) for _ in range(10)
        ]
        assert [next_line(upstream) for _ in range(20)] == ["slow"] * 20
        gateway.process.terminate()
        time.sleep(0.1)
        assert [call.result().json for call in over_rest] == [{"title": "slow"}] * 10
        assert [call.result() for call in over_grpc] == [titled("slow")] * 10
        assert gateway.process.wait(30) == 0


def test_every_schema_source_gives_the_same_routes(
    command: Path, library_set: Path, upstream: Server
) -> None:
    sources: list[list[Word]] = [
        ["--descriptor-set", library_set],
        ["--proto", HERE / "library.proto", "-I", HERE],
        ["--reflect"],
    ]
    for source in sources:
        with before(command, upstream.url, *source) as gateway:
            assert [next_line(gateway) for _ in range(3)] == [
                "POST /v1/books -> library.Library.AddBook",
                "GET /v1/books/{title}:read -> library.Library.ReadBook",
                f"listening on {gateway.url}",
            ]
            assert add(gateway, "").json["issues"][0]["code"] == "field_missing"


def test_connect_web_gets_rules_masking_and_envelopes(gateway: Server, library_set: Path) -> None:
    script = ["node", str(HERE / "node/grpc_web.mjs"), gateway.url, str(library_set)]
    good, refused, ended, masked = json.loads(subprocess.check_output(script))
    assert good == {"titles": ["Emma"]}
    assert refused == {"titles": [], "code": 3, "issues": [["field_missing", "Required"]]}
    assert (ended["titles"], ended["code"], ended["issues"][0][1]) == (["Emma"] * 2, 11, "The end")
    internal = [["internal_server_error", "Internal Server Error"]]
    assert masked == {"titles": ["internal"], "code": 13, "issues": internal}
