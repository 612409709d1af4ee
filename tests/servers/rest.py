"""Compares a server's own REST answers with the gateway's."""

import base64


def b64(text):
    return base64.b64encode(text.encode()).decode()


def the_issue(answer):
    [issue] = answer.json()["issues"]
    return issue


def assert_same_error(theirs, ours):
    """Their google.rpc.Status is our envelope: the same HTTP status, text and details."""
    status, issue = theirs.json(), the_issue(ours)
    meta = {"details": status["details"]} if "details" in status else {}
    expected = (theirs.status_code, status["message"], meta)
    found = (ours.status_code, issue["detail"], issue["meta"])
    assert found == expected, f"{ours.url}: {found} is not {expected}"
