//! The response body, which always ends in trailers, with an envelope if the call failed.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::Frame;
use tonic::{Status, body::Body};

use super::{
    call::Call,
    deadline::Deadline,
    headers::{self, Ending},
    panics,
};
use crate::model::http as codes;

pub(super) struct ResponseBody {
    /// `None` once the trailers are out.
    inner: Option<Body>,
    call: Arc<Call>,
    deadline: Deadline,
    has_data: bool,
}

impl ResponseBody {
    pub fn new(inner: Body, call: Arc<Call>, deadline: Deadline) -> Self {
        Self { inner: Some(inner), call, deadline, has_data: false }
    }
}

/// A frame of a gRPC response: data, or the trailers that end it.
pub(crate) enum Piece {
    Data(Bytes),
    Success(HeaderMap),
    Failure(HeaderMap),
}

/// Polls a gRPC response for a frame. Whatever else happens comes back as a status.
pub(crate) fn poll_response(
    body: &mut Body,
    deadline: &mut Deadline,
    cx: &mut Context<'_>,
) -> Poll<Result<Piece, Status>> {
    Poll::Ready(match panics::catch(|| http_body::Body::poll_frame(Pin::new(body), cx))? {
        Poll::Ready(Some(Ok(frame))) => match frame.into_data().map_err(Frame::into_trailers) {
            Ok(data) => Ok(Piece::Data(data)),
            Err(trailers) => {
                let trailers = trailers.unwrap_or_default();
                match headers::ending(&trailers) {
                    Ending::Success => Ok(Piece::Success(trailers)),
                    Ending::Failure => Ok(Piece::Failure(trailers)),
                    Ending::None => Err(no_status()),
                }
            }
        },
        Poll::Ready(Some(Err(status))) => Err(status),
        Poll::Ready(None) => Err(no_status()),
        Poll::Pending if deadline.poll_passed(cx) => Err(codes::GATEWAY_TIMEOUT.into()),
        Poll::Pending => return Poll::Pending,
    })
}

fn no_status() -> Status {
    codes::BAD_GATEWAY.detail("The response ended with no status").into()
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let this = self.get_mut();
        let Some(inner) = &mut this.inner else {
            return Poll::Ready(None);
        };
        let mut trailers = HeaderMap::new();
        match std::task::ready!(poll_response(inner, &mut this.deadline, cx)) {
            // A stream that never waits has to be stopped as well.
            Ok(Piece::Data(_)) if this.has_data && this.deadline.has_passed() => {
                this.call.conclude(&codes::GATEWAY_TIMEOUT.into(), &mut trailers);
            }
            Ok(Piece::Data(data)) => {
                this.has_data = true;
                return Poll::Ready(Some(Ok(Frame::data(data))));
            }
            Ok(Piece::Success(sent)) => trailers = sent,
            Ok(Piece::Failure(sent)) => {
                trailers = sent;
                this.call.conclude_headers(&mut trailers, None);
            }
            Err(status) => drop(this.call.conclude(&status, &mut trailers)),
        }
        this.inner = None;
        Poll::Ready(Some(Ok(Frame::trailers(trailers))))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_none()
    }
}
