//! An upstream's response body.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use h2::{RecvStream, SendStream};
use http_body::{Body, Frame};
use tokio::task::JoinHandle;
use tonic::Status;

use super::{pool::Slot, request::Kind, status, upload::Upload};
use crate::http2::Inbox;

type Polled = Poll<Option<Result<Frame<Bytes>, Status>>>;

/// The body of a unary call, read as the caller takes it.
pub(super) struct Direct {
    pub stream: RecvStream,
    pub _slot: Slot,
}

impl Body for Direct {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let next = match ready!(self.stream.poll_data(cx)) {
            Some(data) => Some(data.and_then(|data| {
                self.stream.flow_control().release_capacity(data.len()).map(|()| Frame::data(data))
            })),
            None => {
                ready!(self.stream.poll_trailers(cx)).transpose().map(|it| it.map(Frame::trailers))
            }
        };
        Poll::Ready(next.map(|frame| frame.map_err(status::of_error)))
    }

    fn is_end_stream(&self) -> bool {
        self.stream.is_end_stream()
    }
}

/// The body of a stream. A task takes in what arrives, and goes on with the upload.
pub(super) struct Pumped {
    inbox: Inbox,
    /// It ends with the upload's failure, if that is what ends the call.
    task: Option<JoinHandle<Option<Status>>>,
    progress: Progress,
}

/// Whether the caller has had a message of a stream, and so knows that the call has run.
enum Progress {
    NoStream,
    Unstarted,
    Lacking(usize),
    Started,
}

impl Pumped {
    pub fn new(
        stream: RecvStream,
        mut outgoing: SendStream<Bytes>,
        mut upload: Upload,
        mut slot: Slot,
        kind: Kind,
    ) -> Self {
        let (inbox, mut pump) = Inbox::new(stream, &[]);
        let task = tokio::spawn(poll_fn(move |cx| {
            let pumped = pump.poll(cx, || {
                slot.connection.life().has_spoken = true;
                upload.note_reply();
            });
            if pumped.is_ready() {
                if pump.has_no_reader() {
                    outgoing.send_reset(upload.reset_reason());
                }
                return Poll::Ready(None);
            }
            let failure = ready!(upload.poll_failure(&mut outgoing, &mut slot, cx));
            outgoing.send_reset(upload.reset_reason());
            Poll::Ready(Some(failure))
        }));
        let progress = match kind {
            Kind::ServerStream | Kind::TwoWay => Progress::Unstarted,
            _ => Progress::NoStream,
        };
        Self { inbox, task: Some(task), progress }
    }
}

impl Progress {
    fn advance(&mut self, data: &[u8]) {
        let lacking = match (&*self, data.first_chunk::<5>()) {
            (Self::Lacking(lacking), _) => *lacking,
            (Self::Unstarted, Some([_, size @ ..])) => 5 + u32::from_be_bytes(*size) as usize,
            (Self::Unstarted, None) => return *self = Self::NoStream,
            _ => return,
        };
        *self =
            if lacking > data.len() { Self::Lacking(lacking - data.len()) } else { Self::Started };
    }
}

impl Body for Pumped {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        match this.inbox.poll_frame(cx) {
            Poll::Ready(Some(Ok(frame))) => {
                frame.data_ref().into_iter().for_each(|data| this.progress.advance(data));
                Poll::Ready(Some(Ok(frame)))
            }
            // No client repeats such a call by itself, and watchers reconnect on this code alone.
            Poll::Ready(Some(Err(error)))
                if !error.is_reset() && matches!(this.progress, Progress::Started) =>
            {
                Poll::Ready(Some(Err(status::unavailable(Arc::new(error)))))
            }
            Poll::Ready(end) => Poll::Ready(end.map(|it| it.map_err(status::of_error))),
            Poll::Pending => {
                let Some(task) = &mut this.task else { return Poll::Pending };
                let failure = ready!(Pin::new(task).poll(cx));
                this.task = None;
                failure.ok().flatten().map_or(Poll::Pending, |it| Poll::Ready(Some(Err(it))))
            }
        }
    }
}
