//! Adding the layer to a server that already has callers.

mod guide;
mod passive;
mod protections;
mod scenario;
mod trailer;

use std::net::SocketAddr;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue};
use http_body_util::BodyExt;
use hyper_util::{client::legacy, rt::TokioExecutor};
use tonic::{Status, body::Body};

const TRAILER: &str = "tonic-issues-bin";

/// All that a gRPC caller can see of one call.
#[derive(Debug, PartialEq)]
struct Seen {
    /// `None` if the stream was reset before any headers.
    http_status: Option<u16>,
    headers: HeaderMap,
    data: Bytes,
    trailers: Option<HeaderMap>,
    was_reset: bool,
}

impl Seen {
    async fn of_call(server: SocketAddr, path: &str, metadata: &HeaderMap, body: Body) -> Self {
        let mut request = http::Request::post(format!("http://{server}{path}")).body(body).unwrap();
        *request.headers_mut() = metadata.clone();
        request.headers_mut().insert("content-type", HeaderValue::from_static("application/grpc"));
        let client = legacy::Client::builder(TokioExecutor::new())
            .http2_only(true)
            .http2_max_header_list_size(1 << 20)
            .build_http();

        let mut seen = Self {
            http_status: None,
            headers: HeaderMap::new(),
            data: Bytes::new(),
            trailers: None,
            was_reset: true,
        };
        let Ok(response) = client.request(request).await else {
            return seen;
        };
        let (parts, body) = response.into_parts();
        seen.http_status = Some(parts.status.as_u16());
        seen.headers = parts.headers;
        // Two calls may straddle a second. A date that a handler has forwarded is from 2020.
        if let Some(date) = seen.headers.get_mut("date")
            && !date.to_str().unwrap().contains("2020")
        {
            *date = HeaderValue::from_static("now");
        }
        if let Ok(collected) = body.collect().await {
            seen.was_reset = false;
            seen.trailers = collected.trailers().cloned();
            seen.data = collected.to_bytes();
        }
        seen
    }

    /// The block that ends the call.
    fn ending(&mut self) -> &mut HeaderMap {
        self.trailers.as_mut().unwrap_or(&mut self.headers)
    }

    fn status(&mut self) -> Option<Status> {
        Status::from_header_map(self.ending())
    }

    fn take_our_trailer(&mut self) -> Option<HeaderValue> {
        self.ending().remove(TRAILER)
    }
}

/// The status as a client of another service gets it.
pub fn received(status: Status) -> Status {
    let mut headers = status.into_http::<()>().headers().clone();
    headers.insert("date", HeaderValue::from_static("Wed, 01 Jan 2020 00:00:00 GMT"));
    Status::from_header_map(&headers).unwrap()
}
