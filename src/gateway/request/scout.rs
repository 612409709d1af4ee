//! Finds where the values of a compressed client stream end, and keeps none of them.
//!
//! A stream's gzip has to be inflated as it arrives, or no message would be found. But 4 kB of it can
//! be 4 MB of a value that never ends, which would then be held for as long as the caller likes. So the
//! scout inflates it first and throws the result away, and the decoder follows only once a whole value
//! is there.

use bytes::Bytes;

use super::{content::Content, media::Media, split::Splitter};

pub(super) struct Scout {
    content: Content,
    splitter: Splitter,
    buffer: Vec<u8>,
    /// How many values have ended.
    found: u64,
    /// How much has been inflated since the last of them.
    unfinished_len: usize,
    /// It has met a fault or a value that is too large, which the decoder is to meet and report.
    has_stopped: bool,
}

impl Scout {
    pub fn new(media: Media, splitter: Splitter) -> Self {
        let content = Content::new(media, false);
        Self {
            content,
            splitter,
            buffer: Vec::new(),
            found: 0,
            unfinished_len: 0,
            has_stopped: false,
        }
    }

    pub fn push(&mut self, chunk: Bytes) {
        self.content.push(chunk);
    }

    pub fn is_mid_value(&self) -> bool {
        self.splitter.is_mid_value()
    }

    /// Whether a decoder that has taken so many values will get somewhere with the bytes at hand.
    pub fn is_ahead_of(&mut self, taken: u64, max_message_size: usize) -> bool {
        while self.found <= taken && !self.has_stopped {
            match self.splitter.next(&mut self.buffer, false) {
                Ok(Some(_)) => {
                    self.found += 1;
                    self.unfinished_len = 0;
                }
                Ok(None) => {
                    self.splitter.forget(&mut self.buffer);
                    if self.unfinished_len > max_message_size {
                        self.has_stopped = true;
                        break;
                    }
                    match self.content.advance(&mut self.buffer) {
                        Ok(true) => self.unfinished_len += self.buffer.len(),
                        Ok(false) => return false,
                        Err(_) => self.has_stopped = true,
                    }
                }
                Err(_) => self.has_stopped = true,
            }
        }
        true
    }
}
