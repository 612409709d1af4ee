"""A call that ended on the client's side. Nothing is known of what the server did."""

from ._envelope import Envelope, Issue

# By the names of their classes, since this package imports no client.
CAUSES = [
    ("timeout", "No answer came in time", {"TimeoutError", "FutureTimeoutError"}),
    ("aborted", "The call was cancelled", {"CancelledError", "FutureCancelledError"}),
    ("network", "The server could not be reached", {"ConnectionError"}),
]


def unanswered(error: object) -> Envelope:
    classes = {each.__name__ for each in type(error).__mro__}
    known = ((cause, detail) for cause, detail, names in CAUSES if names & classes)
    cause, detail = next(known, ("unknown", "No answer could be read"))
    return Envelope((Issue("http", "client_closed_request", detail, (), {"cause": cause}),))
