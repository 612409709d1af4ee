//! Cuts a gRPC body into its messages, each behind a flag byte and a four-byte length.

use bytes::Bytes;

pub(crate) const HEADER: usize = 5;

/// Room is made for a whole frame once this share of it has arrived. A caller then cannot make us
/// allocate by a header alone, and a frame of up to 4 MiB needs one allocation for HTTP/2's usual chunks.
const SHARE_BEFORE_ALLOCATING: usize = 256;

/// The five bytes before a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    /// 0 for a plain message, and 1 for a compressed one.
    pub flag: u8,
    pub message_len: usize,
}

impl Header {
    fn of(bytes: &[u8]) -> Option<Self> {
        let [flag, length @ ..] = *bytes.first_chunk::<HEADER>()?;
        Some(Self { flag, message_len: u32::from_be_bytes(length) as usize })
    }

    pub fn frame_len(self) -> usize {
        self.message_len.saturating_add(HEADER)
    }
}

/// Messages that arrive whole are not copied.
#[derive(Debug, Default)]
pub(crate) struct Deframer {
    /// The start of the next frame, where that came in earlier chunks.
    partial: Vec<u8>,
    chunk: Bytes,
}

/// A frame announced more bytes than the limit.
#[derive(Debug)]
pub(crate) struct Oversize;

impl Deframer {
    /// Gives more bytes, once the last have been used up.
    pub fn push(&mut self, chunk: Bytes) {
        self.chunk = chunk;
    }

    /// How much of an unfinished frame it holds.
    pub fn buffered(&self) -> usize {
        self.partial.len()
    }

    /// The size that the unfinished frame will have, once its header is in.
    pub fn announced(&self) -> usize {
        Header::of(&self.partial).map_or(0, Header::frame_len)
    }

    /// Makes the frame that has just been taken the next one again.
    pub fn put_back(&mut self, frame: Bytes) {
        self.partial = frame.into();
    }

    pub fn is_empty(&self) -> bool {
        self.chunk.is_empty() && self.partial.is_empty()
    }

    /// The header of the next frame, which stays where it is.
    pub fn header(&mut self) -> Option<Header> {
        if self.partial.is_empty()
            && let Some(header) = Header::of(&self.chunk)
        {
            return Some(header);
        }
        let missing = HEADER.saturating_sub(self.partial.len());
        let more = self.take_from_chunk(missing);
        self.partial.extend_from_slice(&more);
        Header::of(&self.partial)
    }

    /// Whether the next frame, which has this header, can be taken with no copy.
    pub fn has_whole(&self, header: Header) -> bool {
        self.partial.is_empty() && header.frame_len() <= self.chunk.len()
    }

    /// The next frame, with its header.
    pub fn next(&mut self, limit: usize) -> Result<Option<Bytes>, Oversize> {
        match self.header() {
            Some(header) if header.message_len > limit => Err(Oversize),
            Some(header) => Ok(self.gather(header)),
            None => Ok(None),
        }
    }

    /// The next frame, which has this header, once all of it has arrived.
    pub fn gather(&mut self, header: Header) -> Option<Bytes> {
        let frame_len = header.frame_len();
        if self.has_whole(header) {
            return Some(self.take_from_chunk(frame_len));
        }
        let more = self.take_from_chunk(frame_len - self.partial.len());
        let received = self.partial.len() + more.len();
        if received > self.partial.capacity() {
            let room = frame_len.min(received.saturating_mul(SHARE_BEFORE_ALLOCATING));
            self.partial.reserve_exact(room - self.partial.len());
        }
        self.partial.extend_from_slice(&more);
        if received < frame_len {
            return None;
        }
        Some(std::mem::take(&mut self.partial).into())
    }

    /// All the whole plain frames that come next, in one piece, and their number. It stops at a
    /// message of more than `max_len` bytes.
    pub fn plain_frames(&mut self, max_len: usize) -> Option<(Bytes, u64)> {
        let is_taken = |header: &Header| header.flag == 0 && header.message_len <= max_len;
        if !self.partial.is_empty()
            || !Header::of(&self.chunk).is_some_and(|first| is_taken(&first))
        {
            return None;
        }
        bring_into_cache(&self.chunk);
        let (mut rest, mut count) = (&self.chunk[..], 0);
        while let Some(header) = Header::of(rest)
            && is_taken(&header)
            && let Some(after) = rest.get(header.frame_len()..)
        {
            rest = after;
            count += 1;
        }
        if count == 0 {
            return None;
        }
        let len = self.chunk.len() - rest.len();
        Some((self.take_from_chunk(len), count))
    }

    /// Up to so many of the next bytes, as they are. `most` is what remains of the current frame.
    pub fn take_bytes(&mut self, most: usize) -> Bytes {
        if self.partial.is_empty() {
            self.take_from_chunk(most)
        } else {
            std::mem::take(&mut self.partial).into()
        }
    }

    fn take_from_chunk(&mut self, most: usize) -> Bytes {
        if most >= self.chunk.len() {
            std::mem::take(&mut self.chunk)
        } else {
            self.chunk.split_to(most)
        }
    }
}

/// Reads a byte of each cache line at the start of a chunk. Each header says where the next is, so a
/// walk over them waits for memory once for each, whereas these reads overlap. For a client stream of
/// 300-byte messages, that saves about a tenth of the server's time (`benches/bulk.py`).
fn bring_into_cache(chunk: &[u8]) {
    const CACHE_LINE: usize = 64;
    const LINES_IN_A_USUAL_CHUNK: usize = 256;

    let first_bytes = chunk.iter().step_by(CACHE_LINE).take(LINES_IN_A_USUAL_CHUNK);
    std::hint::black_box(first_bytes.copied().fold(0, u8::wrapping_add));
}

/// The messages of some whole frames, without their headers.
pub(crate) fn messages(mut frames: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (frame, rest) = frames.split_at_checked(Header::of(frames)?.frame_len())?;
        frames = rest;
        frame.get(HEADER..)
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    const BODY: &[u8] = b"\0\0\0\0\x02ab\0\0\0\0\0\x01\0\0\0\x03cde";

    #[test]
    fn frames_are_found_wherever_the_chunks_end() {
        for size in 1..=BODY.len() {
            let (mut deframer, mut found) = (Deframer::default(), Vec::new());
            for chunk in BODY.chunks(size) {
                deframer.push(Bytes::from_static(chunk));
                while let Some(frame) = deframer.next(3).unwrap() {
                    found.push(frame);
                }
            }
            assert_eq!(found, [&BODY[..7], &BODY[7..12], &BODY[12..]]);
            assert!(deframer.is_empty());
        }
    }

    #[test]
    fn plain_frames_are_taken_together_up_to_a_compressed_one() {
        let mut deframer = Deframer::default();
        deframer.push(Bytes::from_static(BODY));
        assert_eq!(deframer.plain_frames(1), None);
        let (frames, count) = deframer.plain_frames(9).unwrap();
        assert_eq!((messages(&frames).collect::<Vec<_>>(), count), (vec![&b"ab"[..], b""], 2));
        assert_eq!(deframer.header(), Some(Header { flag: 1, message_len: 3 }));
    }

    #[test]
    fn a_header_alone_does_not_get_the_room_that_it_announces() {
        let mut deframer = Deframer::default();
        deframer.push(Bytes::from_static(b"\0\0\x40\0\0"));
        assert_eq!(deframer.next(usize::MAX).unwrap(), None);
        assert_eq!(deframer.partial.capacity(), 5 * 256);
    }
}
