//! Splits an expression into tokens.

use super::{
    fault::{Fault, Parsed},
    quoted,
    tree::Literal,
};

const PAIRS: [&str; 6] = ["==", "!=", "<=", ">=", "&&", "||"];

pub(super) struct Token<'s> {
    pub kind: Kind,
    pub text: &'s str,
    pub at: usize,
}

pub(super) enum Kind {
    Name,
    /// A field's name between backquotes.
    Backquoted,
    /// Its range depends on whether a minus comes before it.
    Int(u64),
    Literal(Literal),
    /// An operator or punctuation, or a character that the parser will find no use for.
    Symbol,
    End,
}

/// The last token is always `End`.
pub(super) fn scan(source: &str) -> Parsed<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), source);
    loop {
        rest = rest.trim_ascii_start();
        if rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n');
            continue;
        }
        let at = source.len() - rest.len();
        let (kind, length) = match quoted::scan(source, at)? {
            Some((literal, end)) => (Kind::Literal(literal), end - at),
            None => unquoted(rest).map_err(|why| Fault::new(at, why))?,
        };
        tokens.push(Token { kind, text: &rest[..length], at });
        if rest.is_empty() {
            return Ok(tokens);
        }
        rest = &rest[length..];
    }
}

/// The kind and the length of a token, or what was expected.
type Scanned = Result<(Kind, usize), &'static str>;

fn unquoted(text: &str) -> Scanned {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    match text.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [first, ..] if in_name(first) => {
            let end = skip(text, 0, in_name);
            let kind = match &text[..end] {
                "true" => Kind::Literal(Literal::Bool(true)),
                "false" => Kind::Literal(Literal::Bool(false)),
                "null" => Kind::Literal(Literal::Null),
                "in" => Kind::Symbol,
                _ => Kind::Name,
            };
            Ok((kind, end))
        }
        [b'`', ..] => match skip(text, 1, |byte| in_name(byte) || b".-/ ".contains(byte)) {
            end @ 2.. if text[end..].starts_with('`') => Ok((Kind::Backquoted, end + 1)),
            _ => Err("expected a field's name between backquotes"),
        },
        _ if PAIRS.iter().any(|pair| text.starts_with(pair)) => Ok((Kind::Symbol, 2)),
        _ => Ok(text.chars().next().map_or((Kind::End, 0), |c| (Kind::Symbol, c.len_utf8()))),
    }
}

fn number(text: &str) -> Scanned {
    let bytes = text.as_bytes();
    if matches!(bytes, [b'0', b'x', digit, ..] if digit.is_ascii_hexdigit()) {
        return integer(text, 2, skip(text, 2, u8::is_ascii_hexdigit), 16);
    }
    let digits = |from| skip(text, from, u8::is_ascii_digit);
    let whole = digits(0);
    let fraction = match bytes[whole..] {
        [b'.', b'0'..=b'9', ..] => digits(whole + 1),
        _ => whole,
    };
    let end = match bytes[fraction..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            digits(fraction + 2)
        }
        _ => fraction,
    };
    if end == whole {
        return integer(text, 0, end, 10);
    }
    let number = text[..end].parse().ok().filter(|it: &f64| it.is_finite());
    Ok((Kind::Literal(Literal::Double(number.ok_or("expected a number that fits a double")?)), end))
}

fn integer(text: &str, start: usize, end: usize, radix: u32) -> Scanned {
    let size = u64::from_str_radix(&text[start..end], radix)
        .map_err(|_| "expected a number that fits 64 bits")?;
    Ok(match text[end..].starts_with(['u', 'U']) {
        true => (Kind::Literal(Literal::Uint(size)), end + 1),
        false => (Kind::Int(size), end),
    })
}

/// Where the run of such bytes ends.
fn skip(text: &str, from: usize, is_part: impl Fn(&u8) -> bool) -> usize {
    from + text.bytes().skip(from).take_while(is_part).count()
}
