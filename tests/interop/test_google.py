"""Google's own protos, and its Python clients over REST with no flag."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import googleapis
import grpc
import pytest
from google.api_core import exceptions
from google.auth.credentials import AnonymousCredentials
from google.cloud import secretmanager_v1 as secrets
from google.cloud.firestore_v1 import types as store
from google.cloud.firestore_v1.services.firestore import FirestoreClient
from google.protobuf import any_pb2
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status
from library import before

DOCUMENTS = "projects/p/databases/(default)/documents"
AWKWARD = ["google/firestore/v1", "google/cloud/bigquery/storage/v1", "google/pubsub/v1"]


@pytest.mark.parametrize("package", AWKWARD + googleapis.packages()[::60])
def test_a_package_starts_and_has_a_valid_document(command, package):
    assert googleapis.faults(command, package) == []


@contextmanager
def rest_client(command, client, package, service, methods) -> Iterator[object]:
    """`methods` gives each one's request type and its handler, which yields the responses."""
    handlers = {
        name: grpc.unary_stream_rpc_method_handler(
            handler, request.deserialize, lambda message: type(message).serialize(message)
        )
        for name, (request, handler) in methods.items()
    }
    name = f"{package.replace('/', '.')}.{service}"
    server = grpc.server(
        ThreadPoolExecutor(2), [grpc.method_handlers_generic_handler(name, handlers)]
    )
    upstream = f"http://127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    source = ["-I", googleapis.PROTOS, "--proto", *googleapis.sources(package)]
    with before(command, upstream, *source) as gateway:
        options = {"api_endpoint": gateway.url}
        yield client(transport="rest", credentials=AnonymousCredentials(), client_options=options)
    server.stop(None)


def refuse(request, context):
    details = [any_pb2.Any(), any_pb2.Any()]
    details[0].Pack(error_details_pb2.ErrorInfo(reason="NO_KEY", domain="a.b", metadata={"k": "v"}))
    details[1].Pack(error_details_pb2.ResourceInfo(resource_name=request.name))
    status = status_pb2.Status(code=7, message="The key is gone", details=details)
    context.abort_with_status(rpc_status.to_status(status))
    yield


def test_secret_managers_calls_paging_and_errors(command):
    def list_secrets(request, _):
        page = int(request.page_token or 0)
        secret = secrets.Secret(name=f"{request.parent}/secrets/{page}")
        yield secrets.ListSecretsResponse(
            secrets=[secret], next_page_token=str(page + 1)[: 2 - page]
        )

    def update(request, _):
        yield secrets.Secret(request.secret, etag=",".join(request.update_mask.paths))

    def get_version(request, _):
        yield secrets.SecretVersion(name=request.name, state="DISABLED")

    methods = {
        "ListSecrets": (secrets.ListSecretsRequest, list_secrets),
        "UpdateSecret": (secrets.UpdateSecretRequest, update),
        "GetSecretVersion": (secrets.GetSecretVersionRequest, get_version),
        "GetSecret": (secrets.GetSecretRequest, refuse),
    }
    package, service = "google/cloud/secretmanager/v1", "SecretManagerService"
    with rest_client(
        command, secrets.SecretManagerServiceClient, package, service, methods
    ) as client:
        names = [secret.name for secret in client.list_secrets(parent="projects/p")]
        assert names == [f"projects/p/secrets/{page}" for page in range(3)]
        secret = secrets.Secret(name=names[0], version_aliases={"a": 2**40})
        updated = client.update_secret(secret=secret, update_mask={"paths": ["version_aliases"]})
        assert updated == secrets.Secret(secret, etag="version_aliases")
        assert client.get_secret_version(name=f"{names[0]}/versions/1").state.name == "DISABLED"

        with pytest.raises(exceptions.Forbidden) as caught:
            client.get_secret(name=names[0])
        error = caught.value
        assert error.message.endswith("The key is gone")
        assert error.details[1]["resourceName"] == names[0]
        info = error.details[0]
        assert (info["reason"], info["domain"], info["metadata"]) == ("NO_KEY", "a.b", {"k": "v"})
        assert error._error_info == info


def test_firestores_streams_and_nested_collections(command):
    def run_query(request, context):
        collection = request.structured_query.from_[0].collection_id
        for count in range(request.structured_query.limit):
            yield store.RunQueryResponse(
                document={"name": f"{request.parent}/{collection}/{count}"}
            )
        if collection == "broken":
            context.abort(grpc.StatusCode.ABORTED, "Too much contention")

    def get(request, _):
        yield store.Document(name=request.name)

    def list_documents(request, _):
        name = f"{request.parent}/{request.collection_id}/1"
        yield store.ListDocumentsResponse(documents=[{"name": name}])

    methods = {
        "RunQuery": (store.RunQueryRequest, run_query),
        "GetDocument": (store.GetDocumentRequest, get),
        "ListDocuments": (store.ListDocumentsRequest, list_documents),
    }
    with rest_client(
        command, FirestoreClient, "google/firestore/v1", "Firestore", methods
    ) as client:

        def query(collection, limit):
            asked = {"from_": [{"collection_id": collection}], "limit": limit}
            found = client.run_query({"parent": DOCUMENTS, "structured_query": asked})
            return [each.document.name for each in found]

        assert query("users", 2) == [f"{DOCUMENTS}/users/0", f"{DOCUMENTS}/users/1"]
        assert query("users", 0) == []
        with pytest.raises(exceptions.Conflict, match="Too much contention"):
            query("broken", 0)
        with pytest.raises((ValueError, exceptions.GoogleAPICallError)):
            query("broken", 1)

        ann = f"{DOCUMENTS}/users/ann"
        assert client.get_document({"name": ann}).name == ann
        posts = client.list_documents({"parent": ann, "collection_id": "posts"})
        assert [post.name for post in posts] == [f"{ann}/posts/1"]
