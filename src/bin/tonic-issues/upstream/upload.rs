//! A request body on its way to the upstream, with what is needed to send it again.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use h2::{Reason, SendStream};
use tokio::time::{Sleep, sleep};
use tonic::{Status, body::Body};

use super::pool::Slot;
use crate::http2::{Packer, SMALL_FRAME};

/// A stream that has sent more than this is not tried again.
const MAX_REPLAY_BYTES: usize = 64 << 10;
/// After this many small frames with no word from the upstream, which may not be reading them, a small
/// message waits a little for others to share its frame.
const SMALL_FRAMES_AT_WILL: u32 = 256;
const PACKING_TIME: Duration = Duration::from_millis(10);

pub(crate) struct Upload {
    /// All that has been read, unless that was too much to keep or the upstream has answered.
    replay: Option<Bytes>,
    /// `None` once it has ended.
    rest: Option<Box<Rest>>,
    is_sent: bool,
}

struct Rest {
    packer: Packer,
    small_frames: u32,
    packing: Option<Pin<Box<Sleep>>>,
}

impl Upload {
    pub fn whole(bytes: Bytes) -> Self {
        Self { replay: Some(bytes), rest: None, is_sent: false }
    }

    pub fn streamed(body: Body) -> Self {
        let rest = Rest { packer: Packer::new(body), small_frames: 0, packing: None };
        Self { replay: Some(Bytes::new()), rest: Some(rest.into()), is_sent: false }
    }

    pub(super) fn can_restart(&self) -> bool {
        self.replay.is_some()
    }

    /// The rest of it, for a call that will not be tried again.
    pub(super) fn commit(&mut self) -> Self {
        self.replay = None;
        Self { replay: None, rest: self.rest.take(), is_sent: self.is_sent }
    }

    /// How to reset the call. A tonic handler takes CANCEL for the clean end of its request's stream,
    /// and would act on half an upload.
    pub(super) fn reset_reason(&self) -> Reason {
        if self.rest.is_some() { Reason::INTERNAL_ERROR } else { Reason::CANCEL }
    }

    pub(super) fn note_reply(&mut self) {
        self.rest.iter_mut().for_each(|rest| rest.small_frames = 0);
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
        slot: &mut Slot,
        cx: &mut Context<'_>,
    ) -> Poll<Status> {
        while let Some(rest) = self.rest.as_mut().filter(|_| !self.is_sent) {
            stream.reserve_capacity(1);
            slot.set_stuck(stream.capacity() == 0);
            if stream.capacity() == 0 {
                self.is_sent = !matches!(ready!(stream.poll_capacity(cx)), Some(Ok(_)));
                continue;
            }
            let bytes = match ready!(rest.poll_data(cx)) {
                Some(Ok(bytes)) => bytes,
                Some(Err(status)) => return Poll::Ready(status),
                None => {
                    (self.rest, self.is_sent) = (None, true);
                    Bytes::new()
                }
            };
            let earlier =
                self.replay.take().filter(|it| it.len() + bytes.len() <= MAX_REPLAY_BYTES);
            self.replay = earlier.map(|earlier| {
                let mut all = Vec::from(earlier);
                all.extend_from_slice(&bytes);
                all.into()
            });
            self.is_sent |= stream.send_data(bytes, self.is_sent).is_err();
        }
        Poll::Pending
    }
}

impl Rest {
    fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Bytes, Status>>> {
        let least = if self.small_frames < SMALL_FRAMES_AT_WILL { 1 } else { SMALL_FRAME };
        let mut next = self.packer.poll_frame(least, cx);
        if next.is_pending() && self.packer.is_holding() {
            let timer = self.packing.get_or_insert_with(|| Box::pin(sleep(PACKING_TIME)));
            ready!(timer.as_mut().poll(cx));
            next = self.packer.poll_frame(1, cx);
        }
        // gRPC has no trailers in a request, so they are its end.
        let next = ready!(next).and_then(|it| it.map(|frame| frame.into_data().ok()).transpose());
        let is_small = matches!(&next, Some(Ok(data)) if data.len() < SMALL_FRAME);
        (self.small_frames, self.packing) =
            (self.small_frames.saturating_add(is_small.into()), None);
        Poll::Ready(next)
    }
}
