//! What `Accept` asks for. Whatever else it lists, JSON is the answer.

use http::{HeaderMap, header};

#[derive(Debug, Clone, Copy)]
pub(super) struct Accept {
    pub problem: bool,
    pub event_stream: bool,
}

impl Accept {
    pub fn of(headers: &HeaderMap) -> Self {
        let (mut problem, mut event_stream, mut lines) = (0.0, 0.0, 0.0);
        let values = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
        for range in values.filter(|value| *value != "*/*").flat_map(|value| value.split(',')) {
            let mut parts = range.split(';').map(str::trim);
            let media = parts.next().unwrap_or_default();
            let quality = parts.find_map(|part| part.strip_prefix(['q', 'Q'])?.strip_prefix('='));
            let quality: f32 = quality.map_or(1.0, |quality| quality.parse().unwrap_or_default());
            for (name, slot) in [
                ("application/problem+json", &mut problem),
                ("text/event-stream", &mut event_stream),
                ("application/x-ndjson", &mut lines),
            ] {
                if media.eq_ignore_ascii_case(name) {
                    *slot = quality;
                }
            }
        }
        Self {
            // A client that lists it beside JSON means it for errors, whatever the qualities.
            problem: problem > 0.0,
            event_stream: event_stream > 0.0 && event_stream >= lines,
        }
    }
}
