//! `grpc-timeout`, enforced a little before tonic does.
//!
//! tonic's own timer is outside every layer and answers a bare CANCELLED, even to a REST caller.

use std::{pin::Pin, task::Context, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue};
use tokio::time::{Instant, Sleep};

use super::headers::find;

pub(crate) const TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");

/// The most by which the answer is early, so that it can reach a client that has a timer too.
const MAX_LEAD: Duration = Duration::from_millis(10);

#[derive(Debug, Default)]
pub(crate) struct Deadline {
    at: Option<Instant>,
    is_from_a_setting: bool,
    /// Made at the first wait, so that a quick call costs no timer.
    timer: Option<Pin<Box<Sleep>>>,
}

impl Deadline {
    /// Where the default or the maximum applies, it is written into the headers.
    pub fn start(
        headers: &mut HeaderMap,
        default: Option<Duration>,
        max: Option<Duration>,
    ) -> Self {
        let asked = find(headers, TIMEOUT).and_then(parse);
        let timeout = asked.or(default).map(|timeout| timeout.min(max.unwrap_or(timeout)));
        if let Some(value) = timeout.filter(|_| timeout != asked).and_then(print) {
            headers.insert(TIMEOUT, value);
        }
        let early = timeout.map(|timeout| timeout - (timeout / 20).min(MAX_LEAD));
        let at = early.and_then(|early| Instant::now().checked_add(early));
        Self { at, is_from_a_setting: timeout != asked, timer: None }
    }

    /// Whether it is the default or the maximum, and not what the caller asked for.
    pub fn is_from_a_setting(&self) -> bool {
        self.is_from_a_setting
    }

    pub fn at(&self) -> Option<Instant> {
        self.at
    }

    pub fn has_passed(&self) -> bool {
        self.at.is_some_and(|at| Instant::now() >= at)
    }

    /// Like [`has_passed`](Self::has_passed), and wakes the task when it does.
    pub fn poll_passed(&mut self, cx: &mut Context<'_>) -> bool {
        let Some(at) = self.at else {
            return false;
        };
        self.has_passed() || {
            let timer = self.timer.get_or_insert_with(|| Box::pin(tokio::time::sleep_until(at)));
            timer.as_mut().poll(cx).is_ready()
        }
    }
}

/// At most eight digits and a unit.
pub(crate) fn parse(value: &HeaderValue) -> Option<Duration> {
    let (unit, digits) = value.as_bytes().split_last()?;
    if digits.len() > 8 || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let count: u64 = str::from_utf8(digits).ok()?.parse().ok()?;
    Some(match unit {
        b'H' => Duration::from_secs(count * 3600),
        b'M' => Duration::from_secs(count * 60),
        b'S' => Duration::from_secs(count),
        b'm' => Duration::from_millis(count),
        b'u' => Duration::from_micros(count),
        b'n' => Duration::from_nanos(count),
        _ => return None,
    })
}

pub(crate) fn print(timeout: Duration) -> Option<HeaderValue> {
    const MOST: u128 = 99_999_999;
    let (count, unit) = match timeout.as_micros().div_ceil(1000) {
        millis @ ..=MOST => (millis, "m"),
        millis => (millis.div_ceil(1000).min(MOST), "S"),
    };
    [itoa::Buffer::new().format(count as u32), unit].concat().try_into().ok()
}
