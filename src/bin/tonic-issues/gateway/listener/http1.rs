//! HTTP/1 on one connection, by hyper.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use futures_util::TryFutureExt;
use http::{HeaderValue, Request, Version, header};
use http_body::{Frame, SizeHint};
use hyper::{
    body::Incoming,
    server::conn::http1::{Builder, Connection},
    service::{HttpService, service_fn},
};
use hyper_util::rt::TokioIo;
use tonic::{Status, body::Body};

use super::{
    activity::OpenCall,
    conversation::{Caller, Conversation, Stream},
};

/// Each costs every request a little, since hyper sets a place aside for it.
const MAX_FIELDS: usize = 1000;

pub(super) fn converse(
    stream: impl Stream,
    caller: Caller,
    is_draining: Arc<AtomicBool>,
) -> impl Conversation {
    let mut http = Builder::new();
    http.header_read_timeout(None)
        .max_buf_size(caller.readable_header_bytes())
        .max_headers(MAX_FIELDS);
    let service = service_fn(move |request: Request<Incoming>| {
        let (version, call) = (request.version(), caller.activity.start_call(true));
        let (is_seated, is_draining) = (caller.is_seated, is_draining.clone());
        caller.call(request.map(Body::new)).map_ok(move |mut response| {
            if !is_seated || is_draining.load(Relaxed) {
                response
                    .headers_mut()
                    .insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            response.map(|inner| ResponseBody { inner, version, call })
        })
    });
    Http1(Box::pin(http.serve_connection(TokioIo::new(stream), service)))
}

struct Http1<T, S: HttpService<Incoming>>(Pin<Box<Connection<TokioIo<T>, S>>>);

impl<T: Stream, S> Future for Http1<T, S>
where
    S: HttpService<Incoming, ResBody = ResponseBody>,
{
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(cx).map(drop)
    }
}

impl<T: Stream, S> Conversation for Http1<T, S>
where
    S: HttpService<Incoming, ResBody = ResponseBody, Future: Send> + Send,
{
    fn drain(mut self: Pin<&mut Self>) {
        self.0.as_mut().graceful_shutdown();
    }
}

struct ResponseBody {
    inner: Body,
    version: Version,
    call: OpenCall,
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let next = ready!(Pin::new(&mut self.inner).poll_frame(cx));
        // In HTTP/1.0 a stream ends by closing the connection.
        if self.version < Version::HTTP_11 && matches!(next, Some(Err(_))) {
            self.call.0.must_reset.store(true, Relaxed);
        }
        Poll::Ready(next)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}
