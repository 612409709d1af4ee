//! The ways in which a text can fail to be JSON.

use crate::model::{Envelope, http as codes};

/// A place in a text, counted in characters from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn after(mut self, text: &[u8]) -> Self {
        for byte in text {
            match byte {
                b'\n' => (self.line, self.column) = (self.line + 1, 1),
                0x80..0xc0 => {}
                _ => self.column += 1,
            }
        }
        self
    }
}

pub(crate) fn not_json(why: Flaw, at: Position) -> Envelope {
    let (words, sentence) = why.describe();
    let issue = codes::BAD_REQUEST.detail(format!("The body is not valid JSON: {words}"));
    issue.because(sentence).meta("line", at.line).meta("column", at.column).into()
}

/// Why a text is not JSON, and the byte offset at which that shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Syntax {
    pub at: usize,
    pub why: Flaw,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    Value,
    ObjectEnd,
    Key,
    Colon,
    ArrayEnd,
    Trailing,
    Zero,
    Digit,
    Control,
    Escape,
    Surrogate,
    Unfinished,
    OpenArray,
    AfterArray,
}

impl Flaw {
    /// The words of the brief detail, and the key of the sentence that explains it.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Value => ("expected a value", "json.value"),
            Self::ObjectEnd => ("expected `,` or `}`", "json.object"),
            Self::Key => ("expected a key in double quotes", "json.key"),
            Self::Colon => ("expected `:`", "json.colon"),
            Self::ArrayEnd => ("expected `,` or `]`", "json.array"),
            Self::Trailing => ("expected nothing after the value", "json.trailing"),
            Self::Zero => ("a number cannot start with a zero", "json.zero"),
            Self::Digit => ("expected a digit", "json.digit"),
            Self::Control => ("a control character in a string must be escaped", "json.control"),
            Self::Escape => ("unknown escape", "json.escape"),
            Self::Surrogate => ("half of a surrogate pair", "json.surrogate"),
            Self::Unfinished => ("the text ends too early", "json.unfinished"),
            Self::OpenArray => ("the array is not closed", "json.unfinished"),
            Self::AfterArray => ("there is more after the array", "json.trailing"),
        }
    }
}
