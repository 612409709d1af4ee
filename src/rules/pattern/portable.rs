//! A pattern for JSON Schema, whose syntax is ECMA-262's.
//!
//! Generated clients hand it to JavaScript with or without the flag `u`, and to Python, Java and Go,
//! so only what all of those read alike is written.

use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look};

use super::parse::parse;
use crate::rules::budget::Budget;

const SYNTAX: &str = r"^$\.*+?()[]{}|/";
/// A class such as `\p{L}` would take pages to spell out.
const MAX_RANGES: usize = 32;

/// The same pattern, or `None` if it cannot be written so.
pub(crate) fn portable(source: &str) -> Option<String> {
    let tree = parse(source, &Budget::ample()).ok()?;
    match is_portable(source) {
        true => Some(source.to_owned()),
        false => write(&tree),
    }
}

/// Text as a pattern that matches it.
pub(crate) fn literal(text: &str) -> Option<String> {
    text.chars().map(|c| character(c, SYNTAX)).collect()
}

/// Whether a pattern that RE2 takes can stay as its author wrote it.
fn is_portable(source: &str) -> bool {
    let (mut rest, mut is_in_class) = (source, false);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let next = after.chars().next().unwrap_or_default();
        let skipped = match (c, is_in_class) {
            // With `u`, a range cannot start or end at a class.
            ('\\', true)
                if "dDwW".contains(next)
                    && after[1..].starts_with('-')
                    && !after[1..].starts_with("-]") =>
            {
                return false;
            }
            ('-', true) if after.starts_with('\\') || after.starts_with('-') => return false,
            ('\\', _) if SYNTAX.contains(next) || "dDwWnrt".contains(next) => 1,
            ('\\', true) if next == '-' => 1,
            ('\\', false) if "bB".contains(next) => 1,
            ('[', false) if !after.trim_start_matches('^').starts_with(']') => {
                is_in_class = true;
                0
            }
            (']', true) => {
                is_in_class = false;
                0
            }
            ('{', false) => match after.split_once('}') {
                Some((count, _)) if is_count(count) => count.len() + 1,
                _ => return false,
            },
            ('(', false) if next == '?' && !after.starts_with("?:") => return false,
            ('^' | '$', false) if "*+?{".contains(next) => return false,
            ('&', true) if next == '&' => return false,
            ('\\' | '[' | ']' | '"', _) | ('}', false) => return false,
            _ if character(c, "").is_none() || c.is_control() => return false,
            _ => 0,
        };
        rest = &after[skipped..];
    }
    true
}

fn is_count(text: &str) -> bool {
    let (least, most) = text.split_once(',').unwrap_or((text, ""));
    let is_number = |text: &str| text.parse::<u16>().is_ok_and(|number| number.to_string() == text);
    is_number(least) && (most.is_empty() || is_number(most))
}

fn write(tree: &Hir) -> Option<String> {
    let grouped = |part: &Hir| Some(format!("(?:{})", write(part)?));
    match tree.kind() {
        HirKind::Empty => Some(String::new()),
        HirKind::Literal(text) => literal(str::from_utf8(&text.0).ok()?),
        HirKind::Class(Class::Unicode(set)) => class(set),
        HirKind::Class(Class::Bytes(set)) => class(&set.to_unicode_class()?),
        HirKind::Look(Look::Start) => Some("^".into()),
        HirKind::Look(Look::End) => Some("$".into()),
        HirKind::Look(Look::WordAscii) => Some(r"\b".into()),
        HirKind::Look(Look::WordAsciiNegate) => Some(r"\B".into()),
        HirKind::Look(_) => None,
        HirKind::Capture(group) => grouped(&group.sub),
        HirKind::Repetition(it) => {
            let part = match it.sub.kind() {
                HirKind::Class(_) => write(&it.sub)?,
                HirKind::Literal(text) if text.0.len() == 1 => write(&it.sub)?,
                _ => grouped(&it.sub)?,
            };
            Some(match (it.min, it.max) {
                (0, None) => part + "*",
                (1, None) => part + "+",
                (0, Some(1)) => part + "?",
                (min, None) => format!("{part}{{{min},}}"),
                (min, Some(max)) if min == max => format!("{part}{{{min}}}"),
                (min, Some(max)) => format!("{part}{{{min},{max}}}"),
            })
        }
        HirKind::Concat(parts) => {
            let part = |it: &Hir| {
                if matches!(it.kind(), HirKind::Alternation(_)) { grouped(it) } else { write(it) }
            };
            parts.iter().map(part).collect()
        }
        HirKind::Alternation(parts) => {
            Some(parts.iter().map(write).collect::<Option<Vec<_>>>()?.join("|"))
        }
    }
}

fn class(set: &ClassUnicode) -> Option<String> {
    let is_negated = set.ranges().last()?.end() == char::MAX;
    let mut set = set.clone();
    if is_negated {
        set.negate();
    }
    let member = |c| if c == '&' { Some(r"\x26".into()) } else { character(c, r"\[]^-/") };
    let range = |(start, end)| match start == end {
        true => member(start),
        false => Some(format!("{}-{}", member(start)?, member(end)?)),
    };
    let ranges: Option<String> = set.iter().map(|it| range((it.start(), it.end()))).collect();
    match set.ranges().len() {
        0 => Some(r"[\s\S]".into()),
        1..=MAX_RANGES => Some(format!("[{}{}]", if is_negated { "^" } else { "" }, ranges?)),
        _ => None,
    }
}

/// Go has no `\u`, and without the flag `u` JavaScript splits what lies past U+FFFF. Generators put
/// a pattern between double quotes as it is.
fn character(c: char, escaped: &str) -> Option<String> {
    match c {
        _ if escaped.contains(c) => Some(format!("\\{c}")),
        '\n' => Some(r"\n".into()),
        '\0'..' ' | '"' | '\x7f'..='\u{a0}' => Some(format!(r"\x{:02x}", u32::from(c))),
        _ if c.is_whitespace() && c != ' ' => None,
        ..='\u{d7ff}' => Some(c.into()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::portable;

    #[test]
    fn a_pattern_stays_is_respelled_or_is_left_out() {
        for (source, wanted) in [
            (r"^[a-z-]+(?:\.\d{1,3})?$", Some(r"^[a-z-]+(?:\.\d{1,3})?$")),
            ("(?i)^[a-f]+$", Some("^[A-Fa-f]+$")),
            (r"\A[0-9]+\z", Some("^[0-9]+$")),
            (r"^[[:alpha:]]{2}(?P<n>a|bc)*$", Some("^[A-Za-z]{2}(?:a|bc)*$")),
            (r"^[\w-.]\Q+\E\_a{,3}", Some(r"^[\--.0-9A-Z_a-z]\+_a\{,3\}")),
            (r#"(?s)^"\S.$"#, Some(r"^\x22[^\x09-\n\x0c-\x0d ][\s\S]$")),
            (r"^\p{L}+$", None),
            ("(?m)^a$", None),
            ("😀", None),
        ] {
            assert_eq!(portable(source).as_deref(), wanted, "{source}");
        }
    }
}
