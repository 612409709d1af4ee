//! Splits a path and a query, and only then decodes the pieces.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::{
    model::{Envelope, http as codes, text},
    protojson::UrlFields,
    routes::{BodyRule, Route, template::Part},
    schema::{Message, Schema},
};

pub(super) type Parameters<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

pub(super) fn parameters(query: &str) -> Result<Parameters<'_>, Envelope> {
    let decode = |text| match str::contains(text, '+') {
        true => decode(&str::replace(text, '+', " ")).map(|text| text.into_owned().into()),
        false => decode(text),
    };
    let pairs = query.split('&').filter(|pair| !pair.is_empty());
    let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    pairs.map(|(name, value)| Ok((decode(name)?, decode(value)?))).collect()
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
        let segments = path.split('/').skip(1 + variable.parts.start);
        let takes_rest = route.template.parts[variable.parts.clone()].contains(&Part::Rest);
        let mut segments =
            segments.take(if takes_rest { usize::MAX } else { variable.parts.len() });
        let value = match variable.is_single {
            true => decode(segments.next().unwrap_or_default())?,
            false => decode_but_slashes(&segments.collect::<Vec<_>>().join("/"))?.into(),
        };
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

fn decode(raw: &str) -> Result<Cow<'_, str>, Envelope> {
    let refuse = |why| {
        Envelope::from(
            codes::BAD_REQUEST.detail(format!("`{}` in the URL {why}", text::abridge(raw, 64))),
        )
    };
    let is_escape = |after: &str| {
        after.as_bytes().get(..2).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
    };
    if !raw.split('%').skip(1).all(is_escape) {
        return Err(refuse("has a % that starts no escape: write it as %25"));
    }
    percent_decode_str(raw).decode_utf8().map_err(|_| refuse("does not decode to UTF-8"))
}

/// In a variable of several segments, http.proto keeps `%2F`, so that it stays apart from `/`.
fn decode_but_slashes(raw: &str) -> Result<String, Envelope> {
    Ok(decode(&raw.replace("%2F", "%252F").replace("%2f", "%252f"))?.into_owned())
}
