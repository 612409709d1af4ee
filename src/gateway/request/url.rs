//! Splits a path and a query, and only then decodes the pieces.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::{
    model::{Envelope, http as codes, text},
    protojson::UrlFields,
    routes::{BodyRule, Route},
    schema::{Message, Schema},
};

pub(super) type Parameters<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

/// `$alt=json`, which Google's clients send with every call.
pub(in crate::gateway) struct Alt {
    pub enums_as_numbers: bool,
}

impl Alt {
    pub fn in_query(query: &str) -> Option<Self> {
        if query.is_empty() {
            return None;
        }
        let decode = |text| percent_decode_str(text).decode_utf8_lossy();
        let pairs = query.split('&').filter(|pair| pair.starts_with(['$', '%']));
        pairs
            .filter_map(|pair| pair.split_once('='))
            .find_map(|(name, value)| Self::of(&decode(name), &decode(value)))
    }

    pub(super) fn of(name: &str, value: &str) -> Option<Self> {
        match (name, value) {
            ("$alt", "json") => Some(Self { enums_as_numbers: false }),
            ("$alt", "json;enum-encoding=int") => Some(Self { enums_as_numbers: true }),
            _ => None,
        }
    }
}

/// `place` is what a fault is said to be in.
pub(super) fn parameters<'a>(
    schema: &Schema,
    query: &'a str,
    place: &str,
) -> Result<Parameters<'a>, Envelope> {
    if query.is_empty() {
        return Ok(Vec::new());
    }
    let decode = |text| match str::contains(text, '+') {
        true => decode(&str::replace(text, '+', " ")).map(|text| text.into_owned().into()),
        false => decode(text),
    };
    let parameter = |pair: &'a str| {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let name = decode(name).map_err(|why| why.refuse(place, schema.echoes_parameter(name)))?;
        let value =
            decode(value).map_err(|why| why.refuse(place, schema.echoes_parameter(&name)))?;
        Ok((name, value))
    };
    query.split('&').filter(|pair| !pair.is_empty()).map(parameter).collect()
}

/// The values of the path's variables and of the query, by field.
pub(super) fn fields<'a>(
    schema: &Schema,
    route: &Route,
    message: &Message,
    path: &'a str,
    parameters: &'a Parameters<'_>,
) -> Result<UrlFields<'a>, Envelope> {
    let mut fields = UrlFields::default();
    for (variable, chain) in route.template.variables.iter().zip(&route.variables) {
        let mut segments = route.template.captured(variable, path);
        let value = match variable.is_single {
            true => decode(segments.next().unwrap_or_default()),
            false => decode_but_slashes(&segments.collect::<Vec<_>>().join("/")),
        };
        let path = || schema.follow(message, chain).iter().map(|field| &field.name).collect();
        let value = value.map_err(|why| why.refuse("URL", schema.echoes(message, &path())))?;
        fields.set_variable(chain, value);
    }
    if let (BodyRule::Field(chain), false) = (&route.body, parameters.is_empty()) {
        fields.reserve_for_body(chain);
    }
    for (name, value) in parameters {
        fields.add_parameter(schema, message, name, Cow::Borrowed(value));
    }
    Ok(fields)
}

struct Undecodable {
    raw: String,
    why: &'static str,
    sentence: &'static str,
}

impl Undecodable {
    fn refuse(self, place: &str, is_echoed: bool) -> Envelope {
        let shown = if is_echoed { format!("`{}`", self.raw) } else { "A value".to_owned() };
        let issue = codes::BAD_REQUEST.detail(format!("{shown} in the {place} {}", self.why));
        issue.because(self.sentence).fact("actual", is_echoed.then_some(self.raw)).into()
    }
}

fn decode(raw: &str) -> Result<Cow<'_, str>, Undecodable> {
    let refuse = |sentence, why| Undecodable { raw: text::abridge(raw, 64).into(), why, sentence };
    let is_escape = |after: &str| {
        after.as_bytes().get(..2).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
    };
    if !raw.split('%').skip(1).all(is_escape) {
        return Err(refuse("url.escape", "has a % that starts no escape: write it as %25"));
    }
    percent_decode_str(raw)
        .decode_utf8()
        .map_err(|_| refuse("url.not_utf8", "does not decode to UTF-8"))
}

/// In a variable of several segments, http.proto keeps `%2F`, so that it stays apart from `/`.
fn decode_but_slashes(raw: &str) -> Result<Cow<'static, str>, Undecodable> {
    Ok(decode(&raw.replace("%2F", "%252F").replace("%2f", "%252f"))?.into_owned().into())
}
