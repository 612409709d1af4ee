//! A request body on its way to the upstream, with what is needed to send it again.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use h2::SendStream;
use http_body::Body as _;
use tonic::{Status, body::Body};

/// A stream that has sent more than this is not tried again.
const MAX_REPLAY_BYTES: usize = 64 << 10;

pub(crate) struct Upload {
    /// All that has been read, unless that was too much to keep or the upstream has answered.
    replay: Option<Bytes>,
    /// `None` once it has ended.
    rest: Option<Body>,
    is_sent: bool,
}

impl Upload {
    pub fn whole(bytes: Bytes) -> Self {
        Self { replay: Some(bytes), rest: None, is_sent: false }
    }

    pub fn streamed(body: Body) -> Self {
        Self { replay: Some(Bytes::new()), rest: Some(body), is_sent: false }
    }

    pub(super) fn can_restart(&self) -> bool {
        self.replay.is_some()
    }

    pub(super) fn forget(&mut self) {
        self.replay = None;
    }

    /// Sends what is at hand. If the stream is closed, its response says why.
    pub(super) fn start(&mut self, stream: &mut SendStream<Bytes>) {
        self.is_sent = self.rest.is_none();
        if let Some(bytes) = self.replay.clone().filter(|bytes| self.is_sent || !bytes.is_empty()) {
            self.is_sent |= stream.send_data(bytes, self.is_sent).is_err();
        }
    }

    /// Sends the rest as fast as the upstream takes it. It is only ready if the body has failed.
    pub(super) fn poll_failure(
        &mut self,
        stream: &mut SendStream<Bytes>,
        cx: &mut Context<'_>,
    ) -> Poll<Status> {
        while let Some(body) = self.rest.as_mut().filter(|_| !self.is_sent) {
            stream.reserve_capacity(1);
            if stream.capacity() == 0 {
                self.is_sent = !matches!(ready!(stream.poll_capacity(cx)), Some(Ok(_)));
                continue;
            }
            let bytes = match ready!(Pin::new(&mut *body).poll_frame(cx)) {
                Some(Ok(frame)) => frame.into_data().ok().filter(|data| !data.is_empty()),
                Some(Err(status)) => return Poll::Ready(status),
                None => {
                    (self.rest, self.is_sent) = (None, true);
                    Some(Bytes::new())
                }
            };
            if let Some(bytes) = bytes {
                let earlier =
                    self.replay.take().filter(|it| it.len() + bytes.len() <= MAX_REPLAY_BYTES);
                self.replay = earlier.map(|earlier| {
                    let mut all = Vec::from(earlier);
                    all.extend_from_slice(&bytes);
                    all.into()
                });
                self.is_sent |= stream.send_data(bytes, self.is_sent).is_err();
            }
        }
        Poll::Pending
    }
}
