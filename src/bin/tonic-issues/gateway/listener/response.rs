//! A response body as hyper gets it, and the timeout on an HTTP/2 stream whose caller takes nothing.
//!
//! Such a stream waits for its window, and its body is not polled again. So the body tells the
//! stream's task when it has handed bytes over, and the task is dropped if they are not taken.

use std::{
    cell::Cell,
    future::poll_fn,
    pin::{Pin, pin},
    sync::atomic::Ordering::Relaxed,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::Version;
use http_body::{Frame, SizeHint};
use tokio::time::sleep;
use tonic::{Status, body::Body};

use super::activity::OpenCall;

/// HTTP/2 gets no more at a time, so that a caller who reads slowly is seen to read.
const SLICE_BYTES: usize = 16 << 10;

tokio::task_local! {
    /// Set each time that the body is polled: whether it gave bytes.
    static HANDED_OVER: Cell<Option<bool>>;
}

/// Runs the tasks of HTTP/2's streams, with this write timeout.
#[derive(Clone)]
pub(super) struct Executor(pub Duration);

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Executor {
    fn execute(&self, stream: F) {
        let (write_timeout, mut stall) = (self.0, None);
        let mut stream = Box::pin(stream);
        tokio::spawn(HANDED_OVER.scope(
            Cell::new(None),
            poll_fn(move |cx| {
                if stream.as_mut().poll(cx).is_ready() {
                    return Poll::Ready(());
                }
                if let Some(is_waiting) = HANDED_OVER.with(Cell::take) {
                    stall = is_waiting.then(|| Box::pin(sleep(write_timeout)));
                }
                stall.as_mut().map_or(Poll::Pending, |timer| timer.as_mut().poll(cx))
            }),
        ));
    }
}

pub(super) struct ResponseBody {
    inner: Body,
    /// What is left of the latest frame.
    rest: Bytes,
    version: Version,
    call: OpenCall,
}

impl ResponseBody {
    pub fn new(inner: Body, version: Version, call: OpenCall) -> Self {
        Self { inner, rest: Bytes::new(), version, call }
    }

    fn poll_slice(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        if self.rest.is_empty() {
            match ready!(http_body::Body::poll_frame(pin!(&mut self.inner), cx)) {
                Some(Ok(frame))
                    if frame.data_ref().is_some_and(|data| data.len() > SLICE_BYTES) =>
                {
                    self.rest = frame.into_data().unwrap_or_default();
                }
                other => return Poll::Ready(other),
            }
        }
        let slice = match self.rest.len() > SLICE_BYTES {
            true => self.rest.split_to(SLICE_BYTES),
            false => std::mem::take(&mut self.rest),
        };
        Poll::Ready(Some(Ok(Frame::data(slice))))
    }
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        if self.version >= Version::HTTP_2 {
            let polled = self.poll_slice(cx);
            let _ = HANDED_OVER.try_with(|flag| flag.set(Some(polled.is_ready())));
            return polled;
        }
        let next = ready!(Pin::new(&mut self.inner).poll_frame(cx));
        // In HTTP/1.0 a stream ends by closing the connection.
        if self.version < Version::HTTP_11 && matches!(next, Some(Err(_))) {
            self.call.0.must_reset.store(true, Relaxed);
        }
        Poll::Ready(next)
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        match self.rest.is_empty() {
            true => self.inner.size_hint(),
            false => SizeHint::default(),
        }
    }
}
