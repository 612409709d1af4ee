//! Writes a response to an HTTP/2 stream, as fast as the caller takes it.

use std::{
    cell::RefCell,
    convert::Infallible,
    future::poll_fn,
    task::Poll,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture};
use h2::{Reason, SendStream, server::SendResponse};
use http::{HeaderValue, Response, header};
use http_body::Body as _;
use tokio::time::timeout;
use tonic::body::Body;

use super::activity::OpenCall;
use crate::http2::Packer;

pub(super) struct Responder {
    pub respond: SendResponse<Bytes>,
    pub is_head: bool,
    pub call: OpenCall,
    pub write_timeout: Duration,
}

impl Responder {
    /// Drops the call as soon as its caller resets it.
    pub async fn answer(
        mut self,
        mut response: BoxFuture<'static, Result<Response<Body>, Infallible>>,
    ) {
        let answered = poll_fn(|cx| match response.poll_unpin(cx) {
            Poll::Ready(Ok(response)) => Poll::Ready(Some(response)),
            Poll::Pending => self.respond.poll_reset(cx).map(|_| None),
        });
        let Some(answer) = answered.await else { return };
        drop(response);
        let (mut head, body) = answer.into_parts();
        head.headers.entry(header::DATE).or_insert_with(date);
        let is_empty = self.is_head || body.is_end_stream();
        if let Some(length) = body.size_hint().exact().filter(|_| !is_empty) {
            head.headers.entry(header::CONTENT_LENGTH).or_insert_with(|| length.into());
        }
        match self.respond.send_response(Response::from_parts(head, ()), is_empty) {
            Ok(_) if is_empty => {}
            Ok(mut stream) => {
                if self.write(&mut stream, Packer::new(body)).await.is_none() {
                    stream.send_reset(Reason::INTERNAL_ERROR);
                }
            }
            Err(_) => self.respond.send_reset(Reason::INTERNAL_ERROR),
        }
    }

    /// `None` if the response cannot be finished.
    async fn write(&self, stream: &mut SendStream<Bytes>, mut body: Packer) -> Option<()> {
        // Whether h2 holds data that waits for the caller's window. That needs the timeout too.
        let mut is_ahead = false;
        loop {
            if is_ahead {
                Box::pin(self.credit(stream)).await?;
            }
            let next = poll_fn(|cx| match body.poll_frame(1, cx) {
                Poll::Ready(next) => Poll::Ready(next.transpose().ok()),
                Poll::Pending => stream.poll_reset(cx).map(|_| None),
            });
            let data = match next.await?.map(|frame| frame.into_data()) {
                Some(Ok(data)) => data,
                Some(Err(frame)) => return stream.send_trailers(frame.into_trailers().ok()?).ok(),
                None => return stream.send_data(Bytes::new(), true).ok(),
            };
            stream.reserve_capacity(data.len());
            is_ahead = stream.capacity() < data.len();
            let is_last = !is_ahead && body.is_end_stream();
            stream.send_data(data, is_last).ok()?;
            if is_last {
                return Some(());
            }
        }
    }

    /// Waits until the caller has room for more than it has been sent.
    async fn credit(&self, stream: &mut SendStream<Bytes>) -> Option<()> {
        stream.reserve_capacity(1);
        while stream.capacity() == 0 {
            let patience = self.call.0.patience(self.write_timeout);
            match timeout(patience, poll_fn(|cx| stream.poll_capacity(cx))).await {
                Ok(capacity) => drop(capacity?.ok()?),
                // The socket is what waits, and it has its own timeout.
                Err(_) if self.call.0.is_congested() => {}
                Err(_) => {
                    self.call.0.log_cut_off();
                    stream.send_reset(Reason::CANCEL);
                    return None;
                }
            }
        }
        // What is reserved and not used would be lost to the connection's other streams.
        stream.reserve_capacity(0);
        Some(())
    }
}

fn date() -> HeaderValue {
    thread_local! {
        static LATEST: RefCell<(u64, HeaderValue)> = const { RefCell::new((0, HeaderValue::from_static(""))) };
    }
    let now = SystemTime::now();
    let second = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
    LATEST.with_borrow_mut(|latest| {
        if latest.0 != second
            && let Ok(text) = httpdate::fmt_http_date(now).try_into()
        {
            *latest = (second, text);
        }
        latest.1.clone()
    })
}
