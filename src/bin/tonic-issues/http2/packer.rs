//! Makes frames of a body: messages that are ready together share one, and a large one is sliced.

use std::{
    mem,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::{Bytes, BytesMut};
use http_body::{Body as _, Frame};
use tonic::{Status, body::Body};

use super::FRAME_BYTES;

/// h2 closes a connection on which a few thousand frames under this size wait to be read.
pub(crate) const SMALL_FRAME: usize = 256;
/// Data of this size is worth a frame of its own.
const FULL_ENOUGH: usize = 4 << 10;

type Next = Option<Result<Frame<Bytes>, Status>>;

pub(crate) struct Packer {
    body: Body,
    data: Bytes,
    /// What the body gave after `data`.
    next: Option<Next>,
}

impl Packer {
    pub fn new(body: Body) -> Self {
        Self { body, data: Bytes::new(), next: None }
    }

    /// Gives fewer than `least` bytes only at the end.
    pub fn poll_frame(&mut self, least: usize, cx: &mut Context<'_>) -> Poll<Next> {
        while self.data.len() < FULL_ENOUGH {
            let next = match self.next.take() {
                Some(next) => next,
                None if self.body.is_end_stream() => None,
                None => match Pin::new(&mut self.body).poll_frame(cx) {
                    Poll::Ready(next) => next,
                    Poll::Pending if self.data.len() < least.max(1) => return Poll::Pending,
                    Poll::Pending => break,
                },
            };
            let size = next.as_ref().and_then(|it| Some(it.as_ref().ok()?.data_ref()?.len()));
            match next {
                Some(Ok(frame)) if size.is_some() && self.data.is_empty() => {
                    self.data = frame.into_data().unwrap_or_default();
                }
                Some(Ok(frame)) if size.is_some_and(|size| size < FULL_ENOUGH) => {
                    let mut all = BytesMut::from(mem::take(&mut self.data));
                    all.extend_from_slice(&frame.into_data().unwrap_or_default());
                    self.data = all.freeze();
                }
                ending if self.data.is_empty() => return Poll::Ready(ending),
                later => {
                    self.next = Some(later);
                    break;
                }
            }
        }
        let data = match self.data.len() > FRAME_BYTES {
            true => self.data.split_to(FRAME_BYTES),
            false => mem::take(&mut self.data),
        };
        Poll::Ready(Some(Ok(Frame::data(data))))
    }

    pub fn is_end_stream(&self) -> bool {
        self.data.is_empty()
            && self.next.as_ref().map_or_else(|| self.body.is_end_stream(), Option::is_none)
    }

    /// Whether there is data that has not been given.
    pub fn is_holding(&self) -> bool {
        !self.data.is_empty()
    }
}
