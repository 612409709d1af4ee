//! Writes a fact inside a sentence, in a language's words. Where it has none, the JSON stands.

use std::fmt::Write;

use serde_json::Value;

use super::{
    catalogue::Catalogue,
    grammar::{Grammar, Join},
    text::Text,
};
use crate::model::text;

/// The most characters of a caller's text, and of the schema's or the handler's.
const CALLERS_TEXT: usize = 64;
const OWN_TEXT: usize = 200;
/// Past this many characters, the rest of a list is only counted.
const LIST_LENGTH: usize = 160;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

pub(super) struct Writer<'a> {
    /// The user's, and then the bundled one.
    pub catalogues: [Option<&'a Catalogue>; 2],
    pub grammar: &'a Grammar,
}

impl Writer<'_> {
    /// `family` is the start of the sentence's key, such as `duration`, and tells what a string is.
    pub fn put(&self, family: &str, name: &str, value: &Value, out: &mut String) {
        if let Some(whole) = value.as_i64().filter(|_| name != "max_size") {
            return *out += itoa::Buffer::new().format(whole);
        }
        let worded = match (value, family, name) {
            (Value::Array(items), ..) => Some(self.list(family, name, items)),
            (Value::Number(bytes), _, "max_size") => bytes.as_u64().and_then(|it| self.size(it)),
            (Value::Number(number), ..) if number.is_f64() => {
                Some(self.decimal(&number.to_string()))
            }
            (Value::String(text), "duration", _) | (Value::String(text), _, "within") => {
                self.duration(text)
            }
            (Value::String(text), "timestamp", _) => self.time(text),
            _ => None,
        };
        match (worded, value) {
            (Some(worded), _) => *out += &worded,
            (None, Value::String(text)) => put_text(&text::abridge(text, room(name)), out),
            (None, Value::Object(_)) => put_text(&text::abridge(&value.to_string(), OWN_TEXT), out),
            (None, other) => drop(write!(out, "{other}")),
        }
    }

    pub fn word(&self, key: &str) -> Option<&Text> {
        self.catalogues.iter().flatten().find_map(|catalogue| catalogue.words.get(key))
    }

    /// A word with these texts in it.
    pub fn phrase(&self, key: &str, values: &[(&str, &str)]) -> Option<String> {
        let count =
            || values.first().and_then(|(_, count)| self.grammar.category(&(*count).into()));
        let put = |name: &str, out: &mut String| {
            let (_, value) = values.iter().find(|(key, _)| *key == name)?;
            *out += &if name == "count" { self.decimal(value) } else { (*value).to_owned() };
            Some(())
        };
        self.word(key)?.form(count).fill(put).ok()
    }

    pub fn quote(&self, text: &str) -> Option<String> {
        self.phrase("quote", &[("text", text)])
    }

    fn count(&self, key: &str, count: impl ToString) -> Option<String> {
        self.phrase(key, &[("count", &count.to_string())])
    }

    fn decimal(&self, number: &str) -> String {
        let sign = number.contains('.').then(|| self.phrase("decimal", &[])).flatten();
        sign.map_or_else(|| number.to_owned(), |sign| number.replace('.', &sign))
    }

    fn list(&self, family: &str, name: &str, items: &[Value]) -> String {
        let is_quoted = matches!((family, name), ("string" | "bytes", "expected" | "not_in"));
        // An enum's placeholder may pass, and is never what a person means.
        let is_a_choice = |item: &&Value| {
            is_quoted
                || items.len() == 1
                || !item.as_str().is_some_and(|it| it.ends_with("_UNSPECIFIED"))
        };
        let (mut items, mut parts, mut length) = (items.iter().filter(is_a_choice), Vec::new(), 0);
        while length < LIST_LENGTH
            && let Some(item) = items.next()
        {
            let mut text = String::new();
            self.put(family, name, item, &mut text);
            length += text.chars().count() + 2;
            parts.push(is_quoted.then(|| self.quote(&text)).flatten().unwrap_or(text));
        }
        if let rest @ 1.. = items.count() {
            parts.push(self.count("others", rest).unwrap_or_else(|| "…".into()));
        }
        let is_all = matches!((family, name), ("field_mask", "expected") | ("", _));
        self.grammar.join(if is_all { Join::And } else { Join::Or }, &parts)
    }

    fn size(&self, bytes: u64) -> Option<String> {
        let units = [("mebibytes", 1 << 20), ("kibibytes", 1 << 10), ("bytes", 1)];
        let (unit, size) = units.into_iter().find(|(_, size)| bytes.is_multiple_of(*size))?;
        self.count(unit, bytes / size)
    }

    /// From ProtoJSON's `5400s` or `1.500s`.
    fn duration(&self, text: &str) -> Option<String> {
        let number = text.strip_suffix('s')?;
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let fraction = match fraction.trim_end_matches('0') {
            "" => String::new(),
            digits => format!(".{}", digits.parse::<u64>().ok().map(|_| digits)?),
        };
        // A sign before one part would not show that it goes for all.
        let Ok(mut seconds) = whole.parse::<u64>() else {
            return whole
                .parse::<i64>()
                .ok()
                .and_then(|_| self.count("seconds", [whole, &fraction].concat()));
        };
        let mut parts = Vec::new();
        for (unit, length) in [("days", 86_400), ("hours", 3_600), ("minutes", 60)] {
            if seconds >= length {
                parts.push(self.count(unit, seconds / length)?);
                seconds %= length;
            }
        }
        if seconds > 0 || !fraction.is_empty() || parts.is_empty() {
            parts.push(self.count("seconds", format!("{seconds}{fraction}"))?);
        }
        Some(self.grammar.join(Join::Units, &parts))
    }

    /// From ProtoJSON's `2030-01-31T09:00:00Z`.
    fn time(&self, text: &str) -> Option<String> {
        let (date, clock) = text.strip_suffix('Z')?.split_once('T')?;
        let mut numbers = date.splitn(3, '-').map(|number| number.parse::<usize>().ok());
        let (year, month, day) = (numbers.next()??, numbers.next()??, numbers.next()??);
        let month = self.phrase(MONTHS.get(month.checked_sub(1)?)?, &[])?;
        let is_clock = clock.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte));
        let clock = clock.strip_suffix(":00").filter(|it| it.len() == 5).unwrap_or(clock);
        let (year, day) = (year.to_string(), day.to_string());
        let parts = [("year", &*year), ("month", &month), ("day", &day), ("clock", clock)];
        self.phrase("time", &parts).filter(|_| is_clock)
    }
}

/// A value as a file of version 1 shows it.
pub(super) fn put_plain(name: &str, value: &Value, out: &mut String) {
    match value {
        Value::String(text) if room(name) == CALLERS_TEXT => {
            *out += &text::abridge(text, CALLERS_TEXT)
        }
        Value::String(text) => *out += text,
        Value::Array(items) => {
            for (at, item) in items.iter().enumerate() {
                *out += if at > 0 { ", " } else { "" };
                put_plain(name, item, out);
            }
        }
        other => drop(write!(out, "{other}")),
    }
}

fn room(name: &str) -> usize {
    if matches!(name, "actual" | "field" | "header") { CALLERS_TEXT } else { OWN_TEXT }
}

/// Escapes what could break the line, or turn the words after it around.
fn put_text(text: &str, out: &mut String) {
    for c in text.chars() {
        match c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            true => out.extend(c.escape_default()),
            false => out.push(c),
        }
    }
}
