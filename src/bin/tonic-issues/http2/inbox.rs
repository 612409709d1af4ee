//! What has arrived on a stream. The peer gets credit for it only when it is taken.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker},
};

use bytes::Bytes;
use h2::RecvStream;
use http::HeaderMap;
use http_body::Frame;

use super::FRAME_BYTES;

/// The reader's end. Dropping it ends the pump.
pub(crate) struct Inbox(Arc<Mutex<Held>>);

/// Moves frames out of h2, and has to be polled whether anyone reads or not.
pub(crate) struct Pump(Arc<Mutex<Held>>);

struct Held {
    /// `None` once the reader has gone.
    stream: Option<RecvStream>,
    blocks: VecDeque<Vec<u8>>,
    ending: Option<Result<Option<HeaderMap>, h2::Error>>,
    reader: Option<Waker>,
    pump: Option<Waker>,
}

impl Inbox {
    /// `first` is what has been taken from the stream already.
    pub fn new(stream: RecvStream, first: &[u8]) -> (Self, Pump) {
        let (stream, mut blocks) = (Some(stream), VecDeque::new());
        append(&mut blocks, first);
        let held = Held { stream, blocks, ending: None, reader: None, pump: None };
        let held = Arc::new(Mutex::new(held));
        (Self(held.clone()), Pump(held))
    }

    pub fn poll_frame(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, h2::Error>>> {
        let held = &mut *lock(&self.0);
        if let (Some(block), Some(stream)) = (held.blocks.pop_front(), &mut held.stream) {
            // This fails only for a stream that has ended.
            let _ = stream.flow_control().release_capacity(block.len());
            return Poll::Ready(Some(Ok(Frame::data(block.into()))));
        }
        match held.ending.as_mut().map(|ending| std::mem::replace(ending, Ok(None))) {
            Some(ending) => Poll::Ready(ending.transpose().map(|it| it.map(Frame::trailers))),
            None => {
                held.reader = Some(cx.waker().clone());
                Poll::Pending
            }
        }
    }

    pub fn is_end_stream(&self) -> bool {
        let held = lock(&self.0);
        held.blocks.is_empty() && matches!(held.ending, Some(Ok(None)))
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        let held = &mut *lock(&self.0);
        (held.stream, held.blocks) = Default::default();
        held.pump.take().into_iter().for_each(Waker::wake);
    }
}

impl Pump {
    pub fn has_no_reader(&self) -> bool {
        lock(&self.0).stream.is_none()
    }

    /// Ready when no more can come. `on_data` runs if anything has.
    pub fn poll(&mut self, cx: &mut Context<'_>, on_data: impl FnOnce()) -> Poll<()> {
        let held = &mut *lock(&self.0);
        let Some(stream) = held.stream.as_mut().filter(|_| held.ending.is_none()) else {
            return Poll::Ready(());
        };
        let mut has_data = false;
        held.ending = loop {
            match stream.poll_data(cx) {
                Poll::Ready(Some(Ok(bytes))) => append(&mut held.blocks, &bytes),
                Poll::Ready(Some(Err(error))) => break Some(Err(error)),
                Poll::Ready(None) => match stream.poll_trailers(cx) {
                    Poll::Ready(trailers) => break Some(trailers),
                    Poll::Pending => break None,
                },
                Poll::Pending => break None,
            }
            has_data = true;
        };
        has_data.then(on_data);
        let has_news = has_data || held.ending.is_some();
        held.reader.take_if(|_| has_news).into_iter().for_each(Waker::wake);
        held.pump = held.ending.is_none().then(|| cx.waker().clone());
        if held.ending.is_some() { Poll::Ready(()) } else { Poll::Pending }
    }
}

fn append(blocks: &mut VecDeque<Vec<u8>>, bytes: &[u8]) {
    match blocks.back_mut().filter(|last| last.len() + bytes.len() <= FRAME_BYTES) {
        Some(last) => last.extend_from_slice(bytes),
        None if bytes.is_empty() => {}
        None => blocks.push_back(bytes.to_vec()),
    }
}

fn lock(held: &Mutex<Held>) -> MutexGuard<'_, Held> {
    held.lock().unwrap_or_else(PoisonError::into_inner)
}
