"""Temporal's own HTTP port is the oracle for ours."""

import base64
import re

import pytest
from rest import assert_same_error, the_issue
from servers import eventually, http

DEFAULT = "/api/v1/namespaces/default"
PAYLOADS = {"payloads": [{"metadata": {"encoding": "anNvbi9wbGFpbg=="}, "data": "IkFkYSI="}]}


@pytest.fixture
def theirs(temporal, temporal_http_port):
    with http(f"http://127.0.0.1:{temporal_http_port}") as client:
        yield client


@pytest.fixture
def ours(gateway):
    with http(gateway.url) as client:
        yield client


@pytest.fixture
def both(theirs, ours):
    def call(line, body=None):
        verb, path = line.split()
        # With this, Temporal reads and writes payloads as standard ProtoJSON.
        standard = f"{path}{'&' if '?' in path else '?'}noPayloadShorthand"
        return theirs.request(verb, standard, json=body), ours.request(verb, path, json=body)

    return call


@pytest.fixture
def alike(both):
    def call(line, body=None):
        direct, through = (answer.raise_for_status().json() for answer in both(line, body))
        assert through == direct
        return direct

    return call


def start(name, **more):
    return {"workflowType": {"name": "Idle"}, "taskQueue": {"name": name}} | more


@pytest.mark.parametrize(
    ("path", "key"),
    [
        ("/api/v1/system-info", "capabilities"),
        ("/api/v1/cluster-info", "clusterId"),
        ("/api/v1/namespaces?pageSize=1", "namespaces"),
        (DEFAULT, "namespaceInfo"),
        ("/cluster/namespaces/default", "namespaceInfo"),
        (f"{DEFAULT}/search-attributes", "systemAttributes"),
    ],
)
def test_answers(alike, path, key):
    assert alike(f"GET {path}")[key]


def test_a_workflow_from_start_to_end(ours, alike, name):
    path = f"{DEFAULT}/workflows/{name}"
    body = start(name, input=PAYLOADS, workflowRunTimeout="600.5s", requestId=name)
    run_id = ours.post(path, json=body).raise_for_status().json()["runId"]
    assert alike(f"POST {path}", body)["runId"] == run_id
    assert alike(f"POST {path}/signal/go", {"input": PAYLOADS, "requestId": name}) == {}
    ours.post(f"{path}/terminate", json={"reason": "enough"}).raise_for_status()

    info = alike(f"GET {path}?execution.runId={run_id}")["workflowExecutionInfo"]
    assert info["status"] == "WORKFLOW_EXECUTION_STATUS_TERMINATED"
    events = alike(f"GET {path}/history")["history"]["events"]
    assert events[0]["workflowExecutionStartedEventAttributes"]["input"] == PAYLOADS
    assert alike(f"GET {path}/history-reverse")["history"]["events"] == events[::-1]
    closing = "historyEventFilterType=HISTORY_EVENT_FILTER_TYPE_CLOSE_EVENT&waitNewEvent=true"
    assert alike(f"GET {path}/history?{closing}")["history"]["events"] == events[-1:]

    query = f"query=WorkflowId%3D'{name}'"
    eventually(lambda: "TERMINATED" in ours.get(f"{DEFAULT}/workflows?{query}").text)
    assert len(alike(f"GET {DEFAULT}/workflows?{query}")["executions"]) == 1
    assert alike(f"GET {DEFAULT}/workflow-count?{query}") == {"count": "1"}


def test_an_id_with_odd_characters(ours, alike, name):
    path = f"{DEFAULT}/workflows/{name}%20%C3%A5+%3F"
    ours.post(path, json=start(name)).raise_for_status()
    assert alike(f"GET {path}")["workflowExecutionInfo"]["execution"]["workflowId"] == f"{name} å+?"


@pytest.mark.parametrize(
    ("line", "body", "code"),
    [
        ("GET /api/v1/namespaces/nowhere", None, "not_found"),
        (f"GET {DEFAULT}/workflows/nothing", None, "not_found"),
        (f"GET {DEFAULT}/schedules/nothing", None, "not_found"),
        (f"GET {DEFAULT}/workflows?query=Colour%3D1", None, "bad_request"),
        (f"POST {DEFAULT}/workflows/typeless", {}, "bad_request"),
        ("POST /api/v1/namespaces", {"namespace": "default"}, "bad_request"),
    ],
)
def test_errors(both, line, body, code):
    direct, through = both(line, body)
    assert_same_error(direct, through)
    assert the_issue(through)["code"] == code


def test_starting_twice_has_a_detail_that_no_service_imports(ours, both, name):
    path = f"{DEFAULT}/workflows/{name}"
    run_id = ours.post(path, json=start(name)).json()["runId"]
    direct, through = both(f"POST {path}", start(name))
    assert_same_error(direct, through)
    assert (through.status_code, the_issue(through)["meta"]["details"][0]["runId"]) == (409, run_id)


def test_every_route_of_a_namespace_gives_the_same_error(both, routes):
    paths = [
        (verb, path)
        for verb, path, method in routes
        if method.startswith("temporal.") and "{namespace}" in path
    ]
    assert len(paths) > 150
    for verb, path in paths:
        line = f"{verb} {re.sub('{.*?}', 'nothing', path)}"
        assert_same_error(*both(line, None if verb == "GET" else {}))


def sized(name, size):
    return start(name, input={"payloads": [{"data": base64.b64encode(bytes(size)).decode()}]})


def test_a_payload_over_temporals_limit(both, name):
    direct, through = both(f"POST {DEFAULT}/workflows/{name}", sized(name, 2_500_000))
    assert_same_error(direct, through)
    assert "size exceeds limit" in the_issue(through)["detail"]


# The differences.


def test_a_body_of_over_4_mib_is_400_from_temporal_and_413_from_us(both, name):
    direct, through = both(f"POST {DEFAULT}/workflows/{name}", sized(name, 3_500_000))
    assert (direct.status_code, through.status_code) == (400, 413)
    assert "too large" in direct.json()["message"]


def test_we_have_no_shorthand_for_payloads(theirs, ours, name):
    path, body = f"{DEFAULT}/workflows/{name}", start(name, input=["Ada"])
    assert the_issue(ours.post(path, json=body))["path"] == ["input"]
    theirs.post(path, json=body).raise_for_status()
    firsts = (it.get(f"{path}/history").json()["history"]["events"][0] for it in (theirs, ours))
    inputs = [event["workflowExecutionStartedEventAttributes"]["input"] for event in firsts]
    assert inputs == [["Ada"], PAYLOADS]


@pytest.mark.parametrize("parameter", ["pageSise", "pretty", "noPayloadShorthand"])
def test_we_refuse_a_parameter_that_is_no_field(both, parameter):
    direct, through = both(f"GET {DEFAULT}/workflows?{parameter}")
    assert (direct.status_code, through.status_code) == (200, 400)
    assert (the_issue(through)["code"], the_issue(through)["path"]) == (
        "field_unknown",
        [parameter],
    )


def test_a_bad_value_is_refused_in_our_words(both):
    direct, through = both(f"GET {DEFAULT}/workflows?pageSize=many")
    assert direct.status_code == through.status_code == 400
    assert "strconv.ParseInt" in direct.json()["message"]
    assert the_issue(through)["path"] == ["pageSize"]


def test_a_wrong_verb_is_501_from_temporal_and_405_from_us(both):
    assert [answer.status_code for answer in both(f"DELETE {DEFAULT}")] == [501, 405]
