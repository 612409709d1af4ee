//! The length before a protobuf value that is written before its length is known.

/// Fills in the length of `out[start..]`. Most values are short, so one byte was kept for it before
/// `start`, and a long value is moved.
#[inline]
pub(crate) fn close(out: &mut Vec<u8>, start: usize) {
    match out.len() - start {
        len @ ..0x80 => out[start - 1] = len as u8,
        len => {
            out[start - 1] = len as u8 | 0x80;
            prost::encoding::encode_varint(len as u64 >> 7, out);
            let more = out.len() - start - len;
            out[start..].rotate_right(more);
        }
    }
}
