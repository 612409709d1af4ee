//! What the layers allocate for a good call, beyond what the service behind them does.

use std::convert::Infallible;

use bytes::Bytes;
use futures_util::{FutureExt, stream};
use http::{HeaderMap, HeaderValue, Request, Response, Uri, header::CONTENT_TYPE};
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody};
use tonic::{Status, body::Body};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tower::{Layer, Service, service_fn};

use crate::support::schema::compile;

const SCHEMA: &str = r#"
    service S { rpc Call(M) returns (M) { option (google.api.http) = {post: "/call" body: "*"}; } }
    message M {
      string mail = 1 [(buf.validate.field).string.email = true];
      repeated Item items = 2 [(buf.validate.field).repeated.max_items = 9];
    }
    message Item { int32 n = 1 [(buf.validate.field).int32.gt = 0]; }
"#;
const JSON: &[u8] = br#"{"mail":"a@b.se","items":[{"n":1},{"n":2}]}"#;
const FRAME: &[u8] = b"\0\0\0\0\x10\x0a\x06a@b.se\x12\x02\x08\x01\x12\x02\x08\x02";

async fn echo(request: Request<Body>) -> Result<Response<Body>, Infallible> {
    let message = request.into_body().frame().await.unwrap().unwrap();
    let mut trailers = HeaderMap::new();
    trailers.insert(Status::GRPC_STATUS, HeaderValue::from_static("0"));
    let frames = stream::iter([message, Frame::trailers(trailers)].map(Ok::<_, Status>));
    let mut response = Response::new(Body::new(StreamBody::new(frames)));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
    Ok(response)
}

/// The allocations of one call that is answered with its own body.
fn count(
    mut service: impl Service<Request<Body>, Response = Response<Body>, Error = Infallible>,
    (path, content_type, body): (&'static str, &str, &'static [u8]),
) -> u64 {
    let mut measure = || {
        let request = Request::post(Uri::from_static(path))
            .header("host", "t")
            .header(CONTENT_TYPE, content_type);
        let request = request.body(Body::new(Full::new(Bytes::from_static(body)))).unwrap();
        let call = async {
            let mut answer = service.call(request).await.unwrap().into_body();
            assert_eq!(answer.frame().await.unwrap().unwrap().into_data().unwrap(), body);
            while answer.frame().await.is_some() {}
        };
        allocation_counter::measure(|| call.now_or_never().unwrap()).count_total
    };
    // The first call fills caches.
    measure();
    measure()
}

#[test]
fn a_good_call_allocates_no_more_than_it_did() {
    let api = Api::builder(compile(SCHEMA)).build().unwrap();
    let layered = GatewayLayer::new(&api).layer(IssuesLayer::new(&api).layer(service_fn(echo)));
    let grpc = ("/t.S/Call", "application/grpc", FRAME);
    let bare = count(service_fn(echo), grpc);

    // The call's state, and a box for each of the two bodies.
    assert_eq!(count(layered.clone(), grpc) - bare, 3);
    let rest = count(layered, ("/call", "application/json", JSON)) - bare;
    assert!(rest <= 21, "a REST call made {rest} allocations");
}
