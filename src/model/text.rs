//! Shaping text for details and summaries.

use std::borrow::Cow;

use super::Layer;

/// The first `chars` characters.
pub(crate) fn cut(text: &str, chars: usize) -> &str {
    if text.len() <= chars {
        return text;
    }
    text.char_indices().nth(chars).map_or(text, |(end, _)| &text[..end])
}

/// At most `chars` characters, the last of them an ellipsis if any were lost.
pub(crate) fn abridge(text: &str, chars: usize) -> Cow<'_, str> {
    if cut(text, chars).len() == text.len() {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(format!("{}…", cut(text, chars.saturating_sub(1))))
    }
}

/// Escapes line breaks and terminal controls, so that a caller's text cannot forge a line.
pub(crate) fn one_line(text: &str) -> Cow<'_, str> {
    let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    // With no early exit, the compiler checks many bytes at a time.
    let is_printable = text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    if is_printable || !text.contains(breaks) {
        return Cow::Borrowed(text);
    }
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if breaks(c) {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    Cow::Owned(line)
}

/// A code's name as a title ("Insufficient Funds") in the http layer, else as a sentence.
pub(crate) fn detail_from_name(layer: Layer, name: &str) -> String {
    let mut detail = String::with_capacity(name.len());
    for word in name.split('_').filter(|word| !word.is_empty()) {
        let capital = detail.is_empty() || layer == Layer::Http;
        if !detail.is_empty() {
            detail.push(' ');
        }
        let mut chars = word.chars();
        if capital {
            detail.extend(chars.next().map(|c| c.to_ascii_uppercase()));
        }
        detail.extend(chars);
    }
    detail
}
