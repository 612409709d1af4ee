//! The tokens of strict JSON (RFC 8259).

use std::borrow::Cow;

use super::syntax::{Flaw, Syntax};

/// Reading cannot go on. If the syntax is why, the scanner holds the fault.
#[derive(Debug)]
pub(super) struct Stop;

/// A scalar, or the bracket that opens an object or an array.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token<'a> {
    Null,
    Bool(bool),
    Number(&'a str),
    Text(Cow<'a, str>),
    Object,
    Array,
}

impl Token<'_> {
    /// The type word of `meta.actual`.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "boolean",
            Self::Number(text) if text.contains(['.', 'e', 'E']) => "number",
            Self::Number(_) => "integer",
            Self::Text(_) => "string",
            Self::Object => "object",
            Self::Array => "array",
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
    pub fault: Option<Syntax>,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, fault: None }
    }

    #[inline(always)]
    pub fn token(&mut self) -> Result<Token<'a>, Stop> {
        match self.peek() {
            Some(b'"') => self.string().map(Token::Text),
            Some(b'-' | b'0'..=b'9') => self.number().map(Token::Number),
            Some(b'{') => self.word("{", Token::Object),
            Some(b'[') => self.word("[", Token::Array),
            Some(b't') => self.word("true", Token::Bool(true)),
            Some(b'f') => self.word("false", Token::Bool(false)),
            Some(b'n') => self.word("null", Token::Null),
            _ => self.fail(Flaw::Value),
        }
    }

    /// The next key of an open object, or `None` once it is closed.
    #[inline(always)]
    pub fn key(&mut self, is_first: bool) -> Result<Option<Cow<'a, str>>, Stop> {
        if !self.more(is_first, b'}', Flaw::ObjectEnd)? {
            return Ok(None);
        }
        if self.peek() != Some(b'"') {
            return self.fail(Flaw::Key);
        }
        let key = self.string()?;
        match self.eat(b':') {
            true => Ok(Some(key)),
            false => self.fail(Flaw::Colon),
        }
    }

    /// Takes the next key if it is written just so, with its quotes and its colon.
    #[inline(always)]
    pub fn eat_key(&mut self, is_first: bool, written: &str) -> bool {
        let start = self.at;
        let is_next = (is_first || self.eat(b','))
            && self.peek().is_some()
            && self.rest().starts_with(written.as_bytes());
        self.at = if is_next { self.at + written.len() } else { start };
        is_next
    }

    /// The first token of the next item of an open array, or `None` once it is closed.
    #[inline(always)]
    pub fn item(&mut self, is_first: bool) -> Result<Option<Token<'a>>, Stop> {
        match self.more(is_first, b']', Flaw::ArrayEnd)? {
            true => self.token().map(Some),
            false => Ok(None),
        }
    }

    /// Passes over the rest of a value. It stops with no fault if that nests past `depth_left`.
    pub fn skip(&mut self, token: &Token<'a>, depth_left: usize) -> Result<(), Stop> {
        if !matches!(token, Token::Object | Token::Array) {
            return Ok(());
        }
        let depth_left = depth_left.checked_sub(1).ok_or(Stop)?;
        let mut is_first = true;
        loop {
            let is_first = std::mem::take(&mut is_first);
            let inner = match token {
                Token::Object => self.key(is_first)?.map(|_| self.token()).transpose()?,
                _ => self.item(is_first)?,
            };
            match inner {
                Some(inner) => self.skip(&inner, depth_left)?,
                None => return Ok(()),
            }
        }
    }

    pub fn is_at_end(&mut self) -> bool {
        self.peek().is_none()
    }

    pub fn end(&mut self) -> Result<(), Stop> {
        match self.is_at_end() {
            true => Ok(()),
            false => self.fail(Flaw::Trailing),
        }
    }

    #[inline(always)]
    fn more(&mut self, is_first: bool, closer: u8, why: Flaw) -> Result<bool, Stop> {
        if !is_first && self.eat(b',') {
            Ok(true)
        } else if self.eat(closer) {
            Ok(false)
        } else if is_first {
            Ok(true)
        } else {
            self.fail(why)
        }
    }

    /// The next byte that is not white space.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte()? {
                byte @ b'!'.. => return Some(byte),
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    #[inline(always)]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline(always)]
    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    #[inline(always)]
    fn since(&self, start: usize) -> &'a str {
        self.text.get(start..self.at).unwrap_or_default()
    }

    #[inline(always)]
    fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline(always)]
    fn word(&mut self, word: &str, token: Token<'a>) -> Result<Token<'a>, Stop> {
        if !self.rest().starts_with(word.as_bytes()) {
            return self.fail(Flaw::Value);
        }
        self.at += word.len();
        Ok(token)
    }

    #[inline(always)]
    fn number(&mut self) -> Result<&'a str, Stop> {
        let start = self.at;
        self.at += usize::from(self.byte() == Some(b'-'));
        if let [b'0', b'0'..=b'9', ..] = self.rest() {
            return self.fail(Flaw::Zero);
        }
        self.digits()?;
        if self.byte() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.byte() {
            self.at += 1;
            self.at += usize::from(matches!(self.byte(), Some(b'+' | b'-')));
            self.digits()?;
        }
        Ok(self.since(start))
    }

    #[inline(always)]
    fn digits(&mut self) -> Result<(), Stop> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { self.fail(Flaw::Digit) } else { Ok(()) }
    }

    #[inline(always)]
    fn string(&mut self) -> Result<Cow<'a, str>, Stop> {
        self.at += 1;
        let plain = self.plain();
        if self.byte() != Some(b'"') {
            return self.escaped_string(plain).map(Cow::Owned);
        }
        self.at += 1;
        Ok(Cow::Borrowed(plain))
    }

    #[inline(always)]
    fn plain(&mut self) -> &'a str {
        let start = self.at;
        self.at += super::plain_prefix(self.rest());
        self.since(start)
    }

    fn escaped_string(&mut self, start: &str) -> Result<String, Stop> {
        let mut text = start.to_owned();
        loop {
            match self.byte() {
                Some(b'"') => break self.at += 1,
                Some(b'\\') => text.push(self.escape()?),
                _ => return self.fail(Flaw::Control),
            }
            text.push_str(self.plain());
        }
        Ok(text)
    }

    fn escape(&mut self) -> Result<char, Stop> {
        let simple = match self.rest().get(1) {
            Some(byte @ (b'"' | b'\\' | b'/')) => char::from(*byte),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            _ => {
                let Some(first) = self.code_unit(0) else {
                    return self.fail(Flaw::Escape);
                };
                let units = [Some(first), self.code_unit(6)].into_iter().flatten();
                let Some(Ok(decoded)) = char::decode_utf16(units).next() else {
                    return self.fail(Flaw::Surrogate);
                };
                self.at += 6 * decoded.len_utf16();
                return Ok(decoded);
            }
        };
        self.at += 2;
        Ok(simple)
    }

    /// The `\uXXXX` that starts this many bytes ahead.
    fn code_unit(&self, ahead: usize) -> Option<u16> {
        let digits = self.rest().get(ahead..ahead + 6)?.strip_prefix(b"\\u")?;
        digits
            .iter()
            .try_fold(0, |unit, digit| Some(unit << 4 | char::from(*digit).to_digit(16)? as u16))
    }

    #[cold]
    fn fail<T>(&mut self, why: Flaw) -> Result<T, Stop> {
        let why = if self.byte().is_none() { Flaw::Unfinished } else { why };
        self.fault = Some(Syntax { at: self.at, why });
        Err(Stop)
    }
}
