//! Cuts a gRPC body into its messages, each behind a flag byte and a four-byte length.

use bytes::{Bytes, BytesMut};

pub(crate) const HEADER: usize = 5;

/// Messages that arrive whole are not copied.
#[derive(Debug, Default)]
pub(crate) struct Deframer {
    chunk: Bytes,
    partial: BytesMut,
}

/// A frame announced more bytes than the limit.
#[derive(Debug)]
pub(crate) struct Oversize;

impl Deframer {
    /// Gives more bytes, once [`next`](Self::next) has run dry.
    pub fn push(&mut self, chunk: Bytes) {
        self.chunk = chunk;
    }

    /// How much of an unfinished frame it holds.
    pub fn buffered(&self) -> usize {
        self.partial.len()
    }

    /// The size that the unfinished frame will have, once its header is in.
    #[inline]
    pub fn announced(&self) -> usize {
        frame_size(&self.partial, usize::MAX).ok().flatten().unwrap_or(0)
    }

    /// Makes the frame that [`next`](Self::next) has just given the next one again.
    pub fn put_back(&mut self, frame: Bytes) {
        self.partial = frame.into();
    }

    /// Gives up the frame that [`next`](Self::next) has just found too large. Tells how many of its
    /// bytes have yet to arrive, which are not to be pushed.
    pub fn abandon(&mut self) -> usize {
        let start: &[u8] = if self.partial.is_empty() { &self.chunk } else { &self.partial };
        let size = frame_size(start, usize::MAX).ok().flatten().unwrap_or(0);
        let missing = size.saturating_sub(self.partial.len());
        self.partial.clear();
        let at_hand = self.take(missing.min(self.chunk.len()));
        missing - at_hand.len()
    }

    pub fn is_empty(&self) -> bool {
        self.chunk.is_empty() && self.partial.is_empty()
    }

    /// The next frame, with its header.
    #[inline]
    pub fn next(&mut self, limit: usize) -> Result<Option<Bytes>, Oversize> {
        if self.is_empty() {
            return Ok(None);
        }
        if self.partial.is_empty()
            && let Some(size) = frame_size(&self.chunk, limit)?
            && size <= self.chunk.len()
        {
            return Ok(Some(self.take(size)));
        }
        self.gather(limit)
    }

    /// The next frame, where that is spread over chunks.
    fn gather(&mut self, limit: usize) -> Result<Option<Bytes>, Oversize> {
        loop {
            let size = frame_size(&self.partial, limit)?;
            let missing = size.unwrap_or(HEADER) - self.partial.len();
            if missing == 0 {
                return Ok(Some(std::mem::take(&mut self.partial).freeze()));
            }
            if self.chunk.is_empty() {
                return Ok(None);
            }
            let more = self.take(missing.min(self.chunk.len()));
            self.partial.extend_from_slice(&more);
        }
    }

    fn take(&mut self, len: usize) -> Bytes {
        match len == self.chunk.len() {
            true => std::mem::take(&mut self.chunk),
            false => self.chunk.split_to(len),
        }
    }
}

fn frame_size(bytes: &[u8], limit: usize) -> Result<Option<usize>, Oversize> {
    let Some([_, length @ ..]) = bytes.first_chunk::<HEADER>() else {
        return Ok(None);
    };
    match u32::from_be_bytes(*length) as usize {
        length if length > limit => Err(Oversize),
        length => Ok(Some(length.saturating_add(HEADER))),
    }
}

/// A compressed frame is kept while it is inflated, in case there is no room for the result.
#[inline]
pub(crate) fn if_compressed(frame: &Bytes) -> Option<Bytes> {
    (frame.first() == Some(&1)).then(|| frame.clone())
}

/// Fills in the header of a frame that was written after [`HEADER`] zero bytes.
pub(crate) fn seal(mut frame: Vec<u8>) -> Bytes {
    write_length(&mut frame);
    frame.into()
}

pub(crate) fn write_length(frame: &mut [u8]) {
    if let Some(([_, length @ ..], message)) = frame.split_first_chunk_mut::<HEADER>() {
        *length = (message.len() as u32).to_be_bytes();
    }
}

/// The refusal of a message or a body that is over `limit` bytes.
pub(crate) fn too_large(limit: usize) -> crate::NewIssue<crate::Http> {
    crate::http::CONTENT_TOO_LARGE.meta("max", limit)
}
