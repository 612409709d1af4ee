//! Finds what a JSON string has to escape, eight bytes at a time: `"`, `\` and control characters.

const ONES: u64 = u64::MAX / 255;
const TOP_BITS: u64 = ONES << 7;

/// Sets the top bit of the first such byte, and maybe of later ones.
#[inline(always)]
fn marks(word: u64) -> u64 {
    // Subtracting sets a byte's top bit if the byte is too low.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit));
    // This swaps `"` with the space, which puts it right after the control characters.
    let swapped = word ^ (ONES * u64::from(b'"' ^ b' '));
    (below(swapped, b' ' + 1) | below(word ^ (ONES * u64::from(b'\\')), 1)) & !word & TOP_BITS
}

#[inline(always)]
fn is_plain(byte: u8) -> bool {
    !matches!(byte, ..0x20 | b'"' | b'\\')
}

/// How many leading bytes need no escape.
#[inline(always)]
pub(super) fn prefix(bytes: &[u8]) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        if let marks @ 1.. = marks(u64::from_le_bytes(*word)) {
            return index * 8 + marks.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|byte| is_plain(**byte)).count()
}

/// Whether it is all ASCII that needs no escape.
#[inline(always)]
pub(super) fn is_ascii(bytes: &[u8]) -> bool {
    let is_clear = |word: &[u8; 8]| {
        let word = u64::from_le_bytes(*word);
        marks(word) | word & TOP_BITS == 0
    };
    match bytes.last_chunk() {
        Some(last) => is_clear(last) && bytes.as_chunks().0.iter().all(is_clear),
        None => bytes.iter().all(|byte| byte.is_ascii() && is_plain(*byte)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pair_of_bytes_is_judged_alike_at_each_place() {
        let pairs = (0..=u16::MAX).map(u16::to_le_bytes);
        for (pair, at) in pairs.flat_map(|pair| [0, 6, 7, 9].map(|at| (pair, at))) {
            let mut text = [b'a'; 11];
            text[at..at + 2].copy_from_slice(&pair);
            let expected = text.iter().take_while(|byte| is_plain(**byte)).count();
            assert_eq!(prefix(&text), expected, "{text:?}");
            assert_eq!(is_ascii(&text), expected == text.len() && text.is_ascii(), "{text:?}");
        }
    }
}
