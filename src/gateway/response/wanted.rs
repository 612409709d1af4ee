//! The form that an answer takes: the gateway's settings, unless `Accept` or `$alt` asks for another.

use http::{HeaderMap, header};

use crate::{
    call::headers::all,
    gateway::{
        layer::{Gateway, Streams},
        request::url::Alt,
    },
    protojson::Style,
    render::Format,
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Wanted {
    /// `None` leaves it to the gateway.
    pub errors: Option<Format>,
    pub streams: Streams,
    pub is_events: bool,
    pub style: Style,
}

impl Wanted {
    pub fn of(gateway: &Gateway, headers: &HeaderMap, query: &str) -> Self {
        let mut wanted =
            Self { errors: None, streams: gateway.streams, is_events: false, style: gateway.style };
        if let Some(alt) = Alt::in_query(query) {
            (wanted.errors, wanted.streams) = (Some(Format::Google), Streams::Array);
            wanted.style.enums_as_numbers |= alt.enums_as_numbers;
        }
        let [problem, events, lines, json, application, any] = qualities(
            headers,
            [
                "application/problem+json",
                "text/event-stream",
                "application/x-ndjson",
                "application/json",
                "application/*",
                "*/*",
            ],
        );
        // The most specific range decides (RFC 9110, 12.5.1), and a tie goes to the named type.
        let json = json.or(application).or(any).unwrap_or_default();
        let beats = |rival: f32| move |quality: f32| quality > 0.0 && quality >= rival;
        if problem.is_some_and(beats(json)) {
            wanted.errors = Some(Format::Problem);
        }
        wanted.is_events = events.is_some_and(beats(json.max(lines.unwrap_or_default())));
        wanted
    }
}

/// Whatever else `Accept` lists, JSON is the answer.
fn qualities<const N: usize>(headers: &HeaderMap, types: [&str; N]) -> [Option<f32>; N] {
    let mut qualities = [None; N];
    let values = all(headers, header::ACCEPT).filter(|value| *value != "*/*");
    for range in values.filter_map(|value| value.to_str().ok()).flat_map(|value| value.split(',')) {
        let mut parts = range.split(';').map(str::trim);
        let media = parts.next().unwrap_or_default();
        if let Some(at) = types.iter().position(|name| media.eq_ignore_ascii_case(name)) {
            let quality = parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('='));
            qualities[at] =
                Some(quality.map_or(1.0, |quality| quality.parse().unwrap_or_default()));
        }
    }
    qualities
}
