//! The length before a protobuf value that is written before its length is known.

/// Fills in the length of `out[start..]`. Most values are short, so one byte was kept for it before
/// `start`, and a long value is moved.
#[inline(always)]
pub(crate) fn close(out: &mut Vec<u8>, start: usize) {
    match out.len() - start {
        len @ ..0x80 => out[start - 1] = len as u8,
        len => close_long(out, start, len),
    }
}

fn close_long(out: &mut Vec<u8>, start: usize, len: usize) {
    let more = prost::encoding::encoded_len_varint(len as u64) - 1;
    out.resize(out.len() + more, 0);
    out.copy_within(start..start + len, start + more);
    prost::encoding::encode_varint(len as u64, &mut &mut out[start - 1..]);
}
