//! The tokens of strict JSON (RFC 8259).

use std::borrow::Cow;

use super::{
    plain,
    syntax::{Flaw, Syntax},
};
use crate::schema::JsonKey;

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
    pub fn eat_key(&mut self, is_first: bool, key: &JsonKey) -> bool {
        let after_comma = |rest| if is_first { Some(rest) } else { past(b',', rest) };
        self.eat_with(|rest| Some(((), key.strip_from(past_space(after_comma(rest)?))?))).is_some()
    }

    /// Takes the next value if it is a string with no escape.
    #[inline(always)]
    pub fn eat_plain_string(&mut self) -> Option<&'a [u8]> {
        self.eat_with(|rest| {
            let inside = past(b'"', past_space(rest))?;
            let (text, end) = inside.split_at_checked(plain::prefix(inside))?;
            Some((text, past(b'"', end)?))
        })
    }

    /// Takes the next value if it is up to nine digits, with quotes or without.
    #[inline(always)]
    pub fn eat_small_integer(&mut self) -> Option<u32> {
        self.eat_with(|rest| match past_space(rest) {
            [b'"', inside @ ..] => {
                digits(inside).and_then(|(it, end)| Some((it, past(b'"', end)?)))
            }
            bare => digits(bare).filter(|(_, end)| !matches!(end, [b'.' | b'e' | b'E', ..])),
        })
    }

    /// `read` gives a value and the bytes after it. If it does not, nothing is taken.
    #[inline(always)]
    fn eat_with<T>(&mut self, read: impl FnOnce(&'a [u8]) -> Option<(T, &'a [u8])>) -> Option<T> {
        let (value, rest) = read(self.text.as_bytes().get(self.at..)?)?;
        self.at = self.text.len() - rest.len();
        Some(value)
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
    pub fn eat(&mut self, byte: u8) -> bool {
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
        self.at += plain::prefix(self.rest());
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

#[inline(always)]
fn past(byte: u8, bytes: &[u8]) -> Option<&[u8]> {
    bytes.split_first().filter(|(first, _)| **first == byte).map(|(_, rest)| rest)
}

#[inline(always)]
fn past_space(mut bytes: &[u8]) -> &[u8] {
    while let [b' ' | b'\n' | b'\r' | b'\t', rest @ ..] = bytes {
        bytes = rest;
    }
    bytes
}

/// A number under a billion that does not start with 0, and the bytes after it.
#[inline(always)]
fn digits(bytes: &[u8]) -> Option<(u32, &[u8])> {
    let [first @ b'1'..=b'9', ref rest @ ..] = *bytes else { return None };
    let (mut number, mut rest) = (u32::from(first - b'0'), rest);
    while let [digit @ b'0'..=b'9', after @ ..] = rest {
        if number >= 100_000_000 {
            return None;
        }
        (number, rest) = (number * 10 + u32::from(digit - b'0'), after);
    }
    Some((number, rest))
}
