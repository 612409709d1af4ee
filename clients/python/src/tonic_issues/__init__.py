"""Reads the error envelope of a tonic-issues server."""

from pkgutil import extend_path

from ._embedded import from_status
from ._envelope import Envelope, Issue, Layer
from ._response import from_response
from ._status import from_rpc_error

__all__ = ["Envelope", "Issue", "Layer", "from_response", "from_rpc_error", "from_status"]

# Code that is generated from issues.proto is `tonic_issues.v1`, in a folder of the user's own.
__path__ = extend_path(__path__, __name__)
