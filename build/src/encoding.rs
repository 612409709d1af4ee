//! A proto file's bytes as text. protoc takes any bytes in comments and strings, and protox only UTF-8.

/// `None` for UTF-16 that is damaged.
pub(crate) fn text(bytes: &[u8]) -> Option<String> {
    let utf16 = |units: &[u8], read: fn([u8; 2]) -> u16| {
        let (units, odd) = units.as_chunks();
        String::from_utf16(&Vec::from_iter(units.iter().copied().map(read)))
            .ok()
            .filter(|_| odd.is_empty())
    };
    match bytes {
        [0xff, 0xfe, units @ ..] => utf16(units, u16::from_le_bytes),
        [0xfe, 0xff, units @ ..] => utf16(units, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, bytes @ ..] | bytes => Some(repaired(bytes)),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Code,
    Slash,
    LineComment,
    BlockComment,
    Star,
    /// With its quote.
    String(char),
    Escape(char),
}

impl Place {
    pub fn after(self, next: char) -> Self {
        match (self, next) {
            (Self::Slash, '/') => Self::LineComment,
            (Self::Slash, '*') => Self::BlockComment,
            (Self::Code, '/') => Self::Slash,
            (Self::Code | Self::Slash, '"' | '\'') => Self::String(next),
            (Self::Slash, _) | (Self::LineComment, '\n') | (Self::Star, '/') => Self::Code,
            (Self::BlockComment | Self::Star, '*') => Self::Star,
            (Self::Star, _) => Self::BlockComment,
            (Self::String(quote), '\\') => Self::Escape(quote),
            (Self::String(quote), _) if next == quote => Self::Code,
            (Self::Escape(quote), _) => Self::String(quote),
            _ => self,
        }
    }
}

/// A byte that is no UTF-8 stays that byte in a string, and is read as Latin-1 elsewhere.
fn repaired(bytes: &[u8]) -> String {
    let (mut text, mut place) = (String::with_capacity(bytes.len()), Place::Code);
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        place = chunk.valid().chars().fold(place, Place::after);
        for byte in chunk.invalid() {
            match place {
                Place::String(_) => text += &format!("\\{byte:03o}"),
                _ => text.push(char::from(*byte)),
            }
            place = place.after(char::from(*byte));
        }
    }
    text
}
