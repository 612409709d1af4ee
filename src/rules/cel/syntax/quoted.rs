//! Literals of strings and of bytes.

use super::{
    fault::{Fault, Parsed},
    tree::Literal,
};

/// The literal that starts at `start`, if one does, and where it ends.
pub(super) fn scan(source: &str, start: usize) -> Parsed<Option<(Literal, usize)>> {
    let mut rest = &source[start..];
    let mut prefix = |letters| rest.strip_prefix(letters).map(|after| rest = after).is_some();
    let (is_bytes, is_raw) = (prefix(['b', 'B']), prefix(['r', 'R']));
    let Some(quote) = ["'''", "\"\"\"", "'", "\""].into_iter().find(|it| rest.starts_with(it))
    else {
        return Ok(None);
    };
    rest = &rest[quote.len()..];

    let mut bytes = Vec::new();
    while !rest.starts_with(quote) {
        let at = source.len() - rest.len();
        let next = rest.chars().next().filter(|c| quote.len() == 3 || !matches!(c, '\n' | '\r'));
        let next = next.ok_or_else(|| Fault::new(at, format!("expected the closing {quote}")))?;
        let (own, after) = rest.split_at(next.len_utf8());
        rest = if next == '\\' && !is_raw {
            escape(after, is_bytes, &mut bytes).map_err(|why| Fault::new(at, why))?
        } else if next == '\r' {
            // A line ends in the same way, whichever system the file was written on.
            bytes.push(b'\n');
            after.strip_prefix('\n').unwrap_or(after)
        } else {
            bytes.extend_from_slice(own.as_bytes());
            after
        };
    }
    let literal = match is_bytes {
        true => Literal::Bytes(bytes),
        false => Literal::String(String::from_utf8_lossy(&bytes).into_owned()),
    };
    Ok(Some((literal, source.len() - rest.len() + quote.len())))
}

/// Writes what the text after a backslash stands for, and gives the text after that.
fn escape<'s>(text: &'s str, is_bytes: bool, out: &mut Vec<u8>) -> Result<&'s str, &'static str> {
    let hex = |count, why| digits(&text[1..], count, 16).ok_or(why);
    let single = |code: u8| (code.into(), &text[1..]);
    let (code, rest) = match text.bytes().next() {
        Some(b'a') => single(0x07),
        Some(b'b') => single(0x08),
        Some(b'f') => single(0x0c),
        Some(b'n') => single(b'\n'),
        Some(b'r') => single(b'\r'),
        Some(b't') => single(b'\t'),
        Some(b'v') => single(0x0b),
        Some(own @ (b'\\' | b'?' | b'"' | b'\'' | b'`')) => single(own),
        Some(b'0'..=b'3') => digits(text, 3, 8).ok_or("expected 3 octal digits")?,
        Some(b'x' | b'X') => hex(2, "expected 2 hex digits")?,
        Some(b'u' | b'U') if is_bytes => return Err(r"expected a byte, such as \xff"),
        Some(b'u') => hex(4, "expected 4 hex digits")?,
        Some(b'U') => hex(8, "expected 8 hex digits")?,
        _ => return Err(r"expected an escape, such as \n. Write a backslash as \\"),
    };
    match u8::try_from(code) {
        Ok(byte) if is_bytes => out.push(byte),
        _ => {
            let character = char::from_u32(code).ok_or("expected the code of a character")?;
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
    Ok(rest)
}

fn digits(text: &str, count: usize, radix: u32) -> Option<(u32, &str)> {
    let (digits, rest) = text.split_at_checked(count)?;
    let code = digits.chars().try_fold(0, |code, c| Some(code * radix + c.to_digit(radix)?))?;
    Some((code, rest))
}
