//! A place in a pattern, and the characters that can be read there.

use super::Invalid;
use crate::rules::budget::Budget;

pub(super) type Parsed<T> = Result<T, Invalid>;

pub(super) struct Parser<'a> {
    pub rest: &'a str,
    pub budget: &'a Budget,
    pub flags: Flags,
    pub depth: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub ignores_case: bool,
    pub is_multiline: bool,
    pub dot_matches_newline: bool,
}

impl Parser<'_> {
    pub fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// One code point, as it stands or escaped. It may be a surrogate, which nothing matches.
    pub fn character(&mut self) -> Parsed<u32> {
        const BAD: Invalid = Invalid::Syntax("an escape is not valid");
        if !self.eat("\\") {
            return self.next().map(u32::from).ok_or(Invalid::Syntax("a class has no `]`"));
        }
        let number = |digits: &str, radix| {
            let number = u32::from_str_radix(digits, radix).ok();
            number.filter(|number| *number <= 0x10_ffff && !digits.starts_with('+')).ok_or(BAD)
        };
        // A digit by itself would be a back-reference.
        let octal =
            self.rest.bytes().take(3).take_while(|byte| matches!(byte, b'0'..=b'7')).count();
        let (digits, radix);
        if octal > 1 || self.rest.starts_with('0') {
            ((digits, self.rest), radix) = (self.rest.split_at(octal), 8);
        } else if self.eat("x{") {
            ((digits, self.rest), radix) = (self.rest.split_once('}').ok_or(BAD)?, 16);
        } else if self.eat("x") {
            ((digits, self.rest), radix) = (self.rest.split_at_checked(2).ok_or(BAD)?, 16);
        } else {
            return Ok(match self.next().ok_or(BAD)? {
                'a' => 7,
                't' => 9,
                'n' => 10,
                'v' => 11,
                'f' => 12,
                'r' => 13,
                c if c.is_ascii() && !c.is_ascii_alphanumeric() => c.into(),
                _ => return Err(BAD),
            });
        }
        number(digits, radix)
    }
}
