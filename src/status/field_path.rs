//! Paths as `google.rpc.BadRequest` writes them: `invoice.lines[1].labels["a.b"]`.

use std::fmt::Write;

use crate::model::{Path, Segment};

/// Prints a path with no schema at hand: whatever looks like a name is taken for a field.
pub(crate) fn print(path: &Path) -> String {
    let mut text = String::new();
    for segment in path.segments() {
        push(&mut text, segment);
    }
    text
}

pub(crate) fn push(text: &mut String, segment: &Segment) {
    match segment {
        Segment::Key(key) if is_name(key) => push_field(text, key),
        Segment::Key(key) => push_map_key(text, key),
        Segment::Index(index) => {
            let _ = write!(text, "[{index}]");
        }
    }
}

pub(crate) fn push_field(text: &mut String, name: &str) {
    if !text.is_empty() {
        text.push('.');
    }
    text.push_str(name);
}

pub(crate) fn push_map_key(text: &mut String, key: &str) {
    let _ = write!(text, "[{}]", serde_json::Value::from(key));
}

fn is_name(key: &str) -> bool {
    key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
}

/// Reads a path. Text that is not one becomes a single key, so that nothing is lost.
pub(crate) fn parse(text: &str) -> Path {
    segments(text).map_or_else(|| text.into(), Path::from)
}

fn segments(mut rest: &str) -> Option<Vec<Segment>> {
    let mut segments = Vec::new();
    while !rest.is_empty() {
        let (segment, after) = match rest.strip_prefix('[') {
            Some(inside) => subscript(inside)?,
            None if segments.is_empty() => field(rest)?,
            None => field(rest.strip_prefix('.')?)?,
        };
        segments.push(segment);
        rest = after;
    }
    Some(segments)
}

fn field(text: &str) -> Option<(Segment, &str)> {
    let (name, rest) = text.split_at(text.find(['.', '[']).unwrap_or(text.len()));
    (!name.is_empty()).then(|| (name.into(), rest))
}

fn subscript(text: &str) -> Option<(Segment, &str)> {
    if text.starts_with('"') {
        let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
        let key = strings.next()?.ok()?;
        let rest = text.get(strings.byte_offset()..)?.strip_prefix(']')?;
        return Some((key.into(), rest));
    }
    if let Some(quoted) = text.strip_prefix('\'') {
        let (key, rest) = quoted.split_once("']")?;
        return Some((key.into(), rest));
    }
    let (inside, rest) = text.split_once(']')?;
    let index = inside.parse::<u32>().ok().filter(|n| n.to_string() == inside);
    Some((index.map_or_else(|| inside.into(), Segment::Index), rest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::path;

    #[test]
    fn keys_with_punctuation_survive_printing_and_parsing() {
        let path = path!["invoice", "lines", 1, "labels", "a.b[\"c\"]/", ""];
        let text = r#"invoice.lines[1].labels["a.b[\"c\"]/"][""]"#;
        assert_eq!(print(&path), text);
        assert_eq!(parse(text), path);
    }

    #[test]
    fn other_servers_spellings_of_map_keys_are_read() {
        assert_eq!(parse("m[key].x"), path!["m", "key", "x"]);
        assert_eq!(parse("m['a]b']"), path!["m", "a]b"]);
        assert_eq!(parse("m[-1][007]"), path!["m", "-1", "007"]);
    }

    #[test]
    fn text_that_is_no_path_is_kept_as_one_key() {
        for text in ["a..b", "a[", "a[\"x]", ".a", "a[0]b", "a."] {
            assert_eq!(parse(text), path![text]);
        }
        assert_eq!(parse(""), path![]);
    }
}
