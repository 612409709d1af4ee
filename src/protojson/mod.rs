//! ProtoJSON to wire bytes and back, straight through the schema's tables with no tree between.
//!
//! The reader goes on after a fault, so that one answer can list them all. prost-reflect, which the
//! tests compare it with, stops at the first and builds a tree.

mod document;
mod number;
mod read;
mod scanner;
mod syntax;
mod write;

pub(crate) use read::{Input, Reader, UrlFields};
pub(crate) use syntax::{Flaw, Position, Syntax, not_json};
pub(crate) use write::{Style, Unwritable, Writer, any_to_value};

/// How many leading bytes are neither `"` nor `\` nor a control character, eight at a time.
#[inline(always)]
fn plain_prefix(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        // Subtracting sets a byte's top bit if the byte is too low. The first byte marked is exact.
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
        let equals = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let marks = (below(word, 0x20) | equals(b'"') | equals(b'\\')) & (ONES << 7);
        if marks != 0 {
            return index * 8 + marks.trailing_zeros() as usize / 8;
        }
    }
    let is_plain = |byte: &&u8| !matches!(byte, ..0x20 | b'"' | b'\\');
    words.len() * 8 + rest.iter().take_while(is_plain).count()
}
