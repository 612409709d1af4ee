//! A request body that is read to its end even if nobody wants it.
//!
//! Closing an HTTP/1 connection with unread data resets it, and a client that is still uploading
//! would lose the answer that tells it why it was refused.

use std::{
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::{Version, header, request::Parts};
use http_body::Body as _;
use tonic::{Status, body::Body};

use crate::call::headers;

const MAX_BYTES: usize = 64 << 20;
const MAX_TIME: Duration = Duration::from_secs(5);

pub(crate) struct Linger {
    body: Body,
    is_http1: bool,
    /// The client waits for `100 Continue`, which the first read would send.
    is_unasked: bool,
}

impl Linger {
    pub fn new(body: Body, request: &Parts) -> Self {
        let is_http1 = request.version < Version::HTTP_2;
        Self {
            body,
            is_http1,
            is_unasked: is_http1 && headers::find(&request.headers, header::EXPECT).is_some(),
        }
    }

    pub fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    pub fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Bytes, Status>>> {
        self.is_unasked = false;
        let next = ready!(Pin::new(&mut self.body).poll_frame(cx));
        if !matches!(next, Some(Ok(_))) || (self.is_http1 && self.body.is_end_stream()) {
            self.body = Body::empty();
        }
        Poll::Ready(next.map(|frame| Ok(frame?.into_data().unwrap_or_default())))
    }
}

impl Drop for Linger {
    fn drop(&mut self) {
        if !self.is_http1 || self.is_unasked || self.body.is_end_stream() {
            return;
        }
        let mut body = std::mem::take(&mut self.body);
        let drain = async move {
            let mut left = Some(MAX_BYTES);
            while let (Some(allowed), Some(Ok(frame))) =
                (left, poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await)
            {
                left = allowed.checked_sub(frame.data_ref().map_or(0, Bytes::len));
            }
        };
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async { tokio::time::timeout(MAX_TIME, drain).await });
        }
    }
}
