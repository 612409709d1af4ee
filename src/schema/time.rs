//! `Timestamp` and `Duration` as ProtoJSON spells them.

use std::fmt::Write;

/// 0001-01-01T00:00:00Z to 9999-12-31T23:59:59Z.
pub(crate) const TIMESTAMP_SECONDS: std::ops::RangeInclusive<i64> =
    -62_135_596_800..=253_402_300_799;
/// Ten thousand years.
pub(crate) const MAX_DURATION_SECONDS: u64 = 315_576_000_000;

const NANOS_PER_SECOND: u32 = 1_000_000_000;

/// `None` if the value is outside what the type allows.
pub(crate) fn timestamp_text(seconds: i64, nanos: i32) -> Option<String> {
    let is_valid = TIMESTAMP_SECONDS.contains(&seconds)
        && u32::try_from(nanos).is_ok_and(|nanos| nanos < NANOS_PER_SECOND);
    is_valid.then(|| {
        let mut text = String::with_capacity(32);
        let _ = write!(text, "{}", prost_types::Timestamp { seconds, nanos });
        text
    })
}

/// `None` if the value is outside what the type allows, or its parts differ in sign.
pub(crate) fn duration_text(seconds: i64, nanos: i32) -> Option<String> {
    let is_valid = seconds.unsigned_abs() <= MAX_DURATION_SECONDS
        && nanos.unsigned_abs() < NANOS_PER_SECOND
        && seconds.signum() * i64::from(nanos.signum()) >= 0;
    is_valid.then(|| prost_types::Duration { seconds, nanos }.to_string())
}
