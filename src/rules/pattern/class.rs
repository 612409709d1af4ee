//! RE2's classes of characters. `\d`, `\s`, `\w` and `[:alpha:]` are ASCII; `\p{…}` is Unicode.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::{
    Invalid,
    parser::{Parsed, Parser},
};

const CATEGORIES: &str = "Cc Cf Co L Ll Lm Lo Lt Lu M Mc Me Mn N Nd Nl No P Pc Pd Pe Pf Pi Po Ps \
                          S Sc Sk Sm So Z Zl Zp Zs";
/// The scripts whose names could be taken for the four-letter codes, which RE2 does not know.
const SHORT_SCRIPTS: [&str; 9] =
    ["Ahom", "Cham", "Kawi", "Lisu", "Miao", "Modi", "Newa", "Thai", "Toto"];
const LOOKUP_STEPS: usize = 10_000;

impl Parser<'_> {
    /// What follows `[`.
    pub(super) fn bracketed(&mut self) -> Parsed<ClassUnicode> {
        let is_negated = self.eat("^");
        let (mut named, mut listed) = (Vec::new(), Vec::new());
        // A `]` that comes first is a member.
        let mut is_first = true;
        while std::mem::take(&mut is_first) || !self.eat("]") {
            if let Some(class) =
                self.posix_class()?.map_or_else(|| self.escaped_class(), |it| Ok(Some(it)))?
            {
                named.extend_from_slice(class.ranges());
                continue;
            }
            let low = self.character()?;
            let is_range = !self.rest.starts_with("-]") && self.eat("-");
            match if is_range { self.character()? } else { low } {
                high if high < low => return Err(Invalid::Syntax("a range runs backward")),
                high => listed.extend(range(low, high)),
            }
        }
        named.extend_from_slice(self.fold(of(listed))?.ranges());
        Ok(negated_if(is_negated, of(named)))
    }

    /// `[:alpha:]` or `[:^alpha:]`, if that comes next.
    fn posix_class(&mut self) -> Parsed<Option<ClassUnicode>> {
        let Some(inside) = self.rest.strip_prefix("[:") else {
            return Ok(None);
        };
        self.budget.spend(inside.len() / 4)?;
        let Some((name, rest)) = inside.split_once(":]") else {
            return Ok(None);
        };
        self.rest = rest;
        let is_member: fn(&u8) -> bool = match name.strip_prefix('^').unwrap_or(name) {
            "alnum" => u8::is_ascii_alphanumeric,
            "alpha" => u8::is_ascii_alphabetic,
            "ascii" => u8::is_ascii,
            "blank" => |byte| b" \t".contains(byte),
            "cntrl" => u8::is_ascii_control,
            "digit" => u8::is_ascii_digit,
            "graph" => u8::is_ascii_graphic,
            "lower" => u8::is_ascii_lowercase,
            "print" => |byte| matches!(byte, b' '..=b'~'),
            "punct" => u8::is_ascii_punctuation,
            "space" => |byte| matches!(byte, b' ' | b'\t'..=b'\r'),
            "upper" => u8::is_ascii_uppercase,
            "word" => is_word,
            "xdigit" => u8::is_ascii_hexdigit,
            _ => return Err(Invalid::Syntax("a `[:name:]` is not known")),
        };
        Ok(Some(negated_if(name.starts_with('^'), self.fold(ascii(is_member))?)))
    }

    /// `\d`, `\s`, `\w`, `\p` or one of their opposites, if that comes next.
    pub(super) fn escaped_class(&mut self) -> Parsed<Option<ClassUnicode>> {
        let [b'\\', letter @ (b'd' | b'D' | b's' | b'S' | b'w' | b'W' | b'p' | b'P'), ..] =
            *self.rest.as_bytes()
        else {
            return Ok(None);
        };
        self.rest = &self.rest[2..];
        let mut is_negated = letter.is_ascii_uppercase();
        let class = match letter.to_ascii_lowercase() {
            b'd' => ascii(u8::is_ascii_digit),
            b's' => ascii(u8::is_ascii_whitespace),
            b'w' => ascii(is_word),
            _ => {
                const UNKNOWN: Invalid = Invalid::Syntax("`\\p` names no category or script");
                let split = match self.eat("{") {
                    true => self.rest.split_once('}'),
                    false => self.rest.split_at_checked(1),
                };
                let name;
                (name, self.rest) = split.ok_or(UNKNOWN)?;
                is_negated ^= name.starts_with('^');
                self.budget.spend(LOOKUP_STEPS)?;
                unicode(name.strip_prefix('^').unwrap_or(name)).ok_or(UNKNOWN)?
            }
        };
        Ok(Some(negated_if(is_negated, self.fold(class)?)))
    }

    /// Adds the other cases, under the flag `i`. That takes a look at each member.
    pub(super) fn fold(&self, mut class: ClassUnicode) -> Parsed<ClassUnicode> {
        if self.flags.ignores_case {
            self.budget.spend(class.iter().map(|range| 10 + range.len()).sum())?;
            class.case_fold_simple();
        }
        Ok(class)
    }
}

pub(super) fn of(ranges: impl IntoIterator<Item = ClassUnicodeRange>) -> ClassUnicode {
    ClassUnicode::new(ranges)
}

/// The characters from one code point to another, which leaves out the surrogates.
pub(super) fn range(low: u32, high: u32) -> Option<ClassUnicodeRange> {
    let low = char::from_u32(low).unwrap_or('\u{e000}');
    let high = char::from_u32(high).unwrap_or('\u{d7ff}');
    (low <= high).then(|| ClassUnicodeRange::new(low, high))
}

fn negated_if(is_negated: bool, mut class: ClassUnicode) -> ClassUnicode {
    if is_negated {
        class.negate();
    }
    class
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

fn ascii(is_member: fn(&u8) -> bool) -> ClassUnicode {
    of((0..0x80).filter(is_member).flat_map(|byte| range(byte.into(), byte.into())))
}

fn unicode(name: &str) -> Option<ClassUnicode> {
    let is_capitalized = |word: &str| {
        let mut letters = word.bytes();
        letters.next().is_some_and(|first| first.is_ascii_uppercase())
            && (letters.all(|letter| letter.is_ascii_lowercase()) || word == "SignWriting")
    };
    let is_script =
        name.split('_').all(is_capitalized) && (name.len() != 4 || SHORT_SCRIPTS.contains(&name));
    let source = match name {
        "Any" => r"\p{Any}".to_owned(),
        // In RE2 it does not hold the code points that are not assigned.
        "C" => r"[\p{Cc}\p{Cf}\p{Co}]".to_owned(),
        "Cs" => return Some(ClassUnicode::empty()),
        _ if CATEGORIES.split(' ').any(|category| category == name) => format!(r"\p{{gc={name}}}"),
        _ if is_script => format!(r"\p{{sc={name}}}"),
        _ => return None,
    };
    match regex_syntax::parse(&source).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => {
            Some(of(str::from_utf8(&only.0).ok()?.chars().map(|c| ClassUnicodeRange::new(c, c))))
        }
        _ => None,
    }
}
