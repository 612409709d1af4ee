//! What the fuzz targets share: the test schemas, and the two layers around an echo.

use std::{convert::Infallible, sync::LazyLock};

use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use prost_reflect::DescriptorPool;
use tonic::body::Body;
use tonic_issues::{Api, Envelope, GatewayLayer, IssuesLayer};
use tower::{ServiceBuilder, ServiceExt};

/// All three schemas. Their one descriptor set is named for the first package by the alphabet.
const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/legacy.binpb"));

pub static POOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(DESCRIPTORS).unwrap());
pub static API: LazyLock<Api> = LazyLock::new(|| {
    let builder = Api::builder(DESCRIPTORS).serve_unannotated(true).respect_update_mask(true);
    builder.max_message_size(1 << 16).build().unwrap()
});

/// Sends a request through both layers.
pub fn answer(request: Request<Full<Bytes>>) -> (http::response::Parts, Bytes) {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| {
        tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap()
    });
    let gateway =
        GatewayLayer::new(&API).connect(request.headers().contains_key("connect-protocol-version"));
    let stack = ServiceBuilder::new().layer(gateway).layer(IssuesLayer::new(&API));
    RUNTIME.block_on(async {
        let (parts, body) = stack.service_fn(echo).oneshot(request).await.unwrap().into_parts();
        (parts, body.collect().await.unwrap().to_bytes())
    })
}

/// Sends a REST request. The answer must be a success or the caller's fault.
pub fn call(request: Request<Full<Bytes>>) {
    let is_head = request.method() == http::Method::HEAD;
    let (parts, body) = answer(request);
    if parts.status.is_success() || is_head {
        return;
    }
    let envelope: Envelope = serde_json::from_slice(&body).unwrap();
    assert!(parts.status.is_client_error() || has_no_json_form(&envelope), "{envelope}");
}

/// An echo of a request can be a response that JSON cannot spell, and a CEL rule can overflow.
/// With masking on these look like a panic, which the fuzzer catches before any layer can.
fn has_no_json_form(envelope: &Envelope) -> bool {
    envelope.has("internal_server_error") || envelope.has("bad_gateway")
}

/// Answers with the request's messages, each of which has to decode.
async fn echo(request: Request<Body>) -> Result<Response<Body>, Infallible> {
    let (service, method) = request.uri().path()[1..].split_once('/').unwrap();
    let service = POOL.get_service_by_name(service).unwrap();
    let input = service.methods().find(|found| found.name() == method).unwrap().input();
    // Binary messages are the handler's to decode.
    let is_binary = request.headers().contains_key("x-binary");
    let frames = match request.into_body().collect().await {
        Ok(frames) => frames.to_bytes(),
        Err(status) => return Ok(status.into_http()),
    };
    let mut rest = &frames[..];
    while let Some(([_, length @ ..], after)) = rest.split_first_chunk::<5>() {
        let message;
        (message, rest) = after.split_at(u32::from_be_bytes(*length) as usize);
        if let Err(error) = prost_reflect::DynamicMessage::decode(input.clone(), message) {
            assert!(is_binary || error.to_string().contains("recursion limit"), "{error}");
        }
    }
    let trailers = HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
    let body = Full::new(frames).with_trailers(std::future::ready(Some(Ok(trailers))));
    Ok(Response::builder()
        .header("content-type", "application/grpc")
        .body(Body::new(body))
        .unwrap())
}
