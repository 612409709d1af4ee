//! Reads `--openapi-base`, and refuses what would spoil the document.

use std::path::Path;

use serde_json::Value;

use super::{Error, files};

const OBJECT: &str = "an object";
const LIST: &str = "a list";
const TEXT: &str = "a string";

/// What OpenAPI has at each place. A `*` stands for any key but an extension's.
const SHAPES: [(&[&str], &str); 16] = [
    (&[], OBJECT),
    (&["components"], OBJECT),
    (&["components", "*"], OBJECT),
    (&["components", "*", "*"], OBJECT),
    (&["externalDocs"], OBJECT),
    (&["info"], OBJECT),
    (&["info", "contact"], OBJECT),
    (&["info", "license"], OBJECT),
    (&["info", "title"], TEXT),
    (&["info", "version"], TEXT),
    (&["paths"], OBJECT),
    (&["paths", "*"], OBJECT),
    (&["security"], LIST),
    (&["servers"], LIST),
    (&["tags"], LIST),
    (&["webhooks"], OBJECT),
];

pub(super) fn read(path: &Path) -> Result<Value, Error> {
    let (text, name) = (files::read_text("--openapi-base", path)?, path.display());
    let base = parse(&text).map_err(|why| format!("--openapi-base {name} {why}"))?;
    if base.get("swagger").is_some() {
        return Err(format!("--openapi-base {name} is Swagger 2: convert it to OpenAPI 3").into());
    }
    let mut mistakes = Vec::new();
    for (place, wanted) in SHAPES {
        check(&base, place, wanted, "", &mut mistakes);
    }
    match mistakes.is_empty() {
        true => Ok(base),
        false => Err(format!("--openapi-base {name}: {}", mistakes.join(", and ")).into()),
    }
}

/// YAML takes broken JSON for one long string, or for a key, so JSON's own error is the one to show.
fn parse(text: &str) -> Result<Value, String> {
    let is_comment = |line: &str| ["//", "/*"].iter().any(|it| line.trim_start().starts_with(it));
    let not_json = match serde_json::from_str(text) {
        Ok(base) => return Ok(base),
        Err(error) => error,
    };
    if text.trim_start().starts_with(['/', '{']) && text.lines().any(is_comment) {
        return Err(format!("is not valid JSON, which has no comments: {not_json}"));
    }
    serde_saphyr::from_str(text).map_err(|not_yaml| match text.trim_start().starts_with('{') {
        true => format!("is not valid JSON: {not_json}"),
        false => format!("is neither JSON nor YAML: {not_yaml}"),
    })
}

fn check(value: &Value, place: &[&str], wanted: &str, above: &str, mistakes: &mut Vec<String>) {
    let Some((step, rest)) = place.split_first() else {
        let found = match value {
            Value::Object(_) => OBJECT,
            Value::Array(_) => LIST,
            Value::String(_) => TEXT,
            Value::Number(_) => "a number",
            Value::Bool(_) => "a boolean",
            Value::Null => "null",
        };
        let place = if above.is_empty() { "the file".into() } else { format!("`{}`", &above[1..]) };
        return mistakes.extend(
            (found != wanted).then(|| format!("{place} has to be {wanted}, and is {found}")),
        );
    };
    let is_named = |key: &str| key == *step || (*step == "*" && !key.starts_with("x-"));
    for (key, inner) in value.as_object().into_iter().flatten().filter(|(key, _)| is_named(key)) {
        check(inner, rest, wanted, &format!("{above}.{key}"), mistakes);
    }
}
