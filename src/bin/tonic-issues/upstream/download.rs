//! An upstream's response body.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker, ready},
};

use bytes::Bytes;
use h2::{FlowControl, RecvStream, SendStream};
use http::HeaderMap;
use http_body::{Body, Frame};
use tokio::task::AbortHandle;
use tonic::Status;

use super::{connection::Slot, status, upload::Upload};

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

/// The body of a stream. A task gathers it into one buffer, since h2 would keep a few hundred bytes
/// for each small message that waits. The window is given back only as the caller takes the bytes.
pub(super) struct Pumped {
    inbox: Arc<Mutex<Inbox>>,
    window: FlowControl,
    task: AbortHandle,
}

#[derive(Default)]
struct Inbox {
    data: Vec<u8>,
    ending: Option<Result<Option<HeaderMap>, Status>>,
    reader: Option<Waker>,
}

fn lock(inbox: &Mutex<Inbox>) -> MutexGuard<'_, Inbox> {
    inbox.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pumped {
    /// The task goes on with the upload too.
    pub fn new(
        mut stream: RecvStream,
        mut outgoing: SendStream<Bytes>,
        mut upload: Upload,
        slot: Slot,
    ) -> Self {
        let (inbox, window) =
            (Arc::new(Mutex::new(Inbox::default())), stream.flow_control().clone());
        let shared = inbox.clone();
        let task = tokio::spawn(poll_fn(move |cx| {
            let failure = upload.poll_failure(&mut outgoing, cx);
            let mut inbox = lock(&shared);
            inbox.ending = match failure {
                Poll::Ready(status) => {
                    outgoing.send_reset(h2::Reason::CANCEL);
                    Some(Err(status))
                }
                Poll::Pending => gather(&mut stream, &mut inbox.data, &slot, cx),
            };
            let has_news = inbox.ending.is_some() || !inbox.data.is_empty();
            inbox.reader.take_if(|_| has_news).into_iter().for_each(Waker::wake);
            if inbox.ending.is_some() { Poll::Ready(()) } else { Poll::Pending }
        }));
        Self { inbox, window, task: task.abort_handle() }
    }
}

/// Takes all that has arrived, and gives the ending if that has.
fn gather(
    stream: &mut RecvStream,
    data: &mut Vec<u8>,
    slot: &Slot,
    cx: &mut Context<'_>,
) -> Option<Result<Option<HeaderMap>, Status>> {
    loop {
        match stream.poll_data(cx) {
            Poll::Ready(Some(Ok(bytes))) => data.extend_from_slice(&bytes),
            Poll::Ready(Some(Err(error))) => return Some(Err(status::of_error(error))),
            Poll::Ready(None) => {
                let Poll::Ready(trailers) = stream.poll_trailers(cx) else { return None };
                return Some(trailers.map_err(status::of_error));
            }
            Poll::Pending => return None,
        }
        slot.note_data();
    }
}

impl Body for Pumped {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let this = self.get_mut();
        let mut inbox = lock(&this.inbox);
        if !inbox.data.is_empty() {
            let data = std::mem::take(&mut inbox.data);
            // This fails only for a stream that has ended.
            let _ = this.window.release_capacity(data.len());
            return Poll::Ready(Some(Ok(Frame::data(data.into()))));
        }
        match inbox.ending.as_mut().map(|ending| std::mem::replace(ending, Ok(None))) {
            Some(ending) => Poll::Ready(ending.transpose().map(|it| it.map(Frame::trailers))),
            None => {
                inbox.reader = Some(cx.waker().clone());
                Poll::Pending
            }
        }
    }
}

/// Dropping the task's streams cancels the call.
impl Drop for Pumped {
    fn drop(&mut self) {
        self.task.abort();
    }
}
