//! A `Timestamp` or a `Duration` as one number.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::{
    schema::time,
    wire::{self, WireType},
};

pub(super) const SECOND: i128 = 1_000_000_000;

/// Packed, since the alignment of an `i128` would make every value of CEL half as large again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(Rust, packed(8))]
pub(crate) struct Nanos(pub i128);

impl Nanos {
    pub fn now() -> Self {
        match SystemTime::now().duration_since(UNIX_EPOCH) {
            Ok(since) => Self(since.as_nanos() as i128),
            Err(before) => Self(-(before.duration().as_nanos() as i128)),
        }
    }

    /// `None` means that the bytes are malformed.
    pub fn decode(mut message: &[u8]) -> Option<Self> {
        let (mut seconds, mut nanos) = (0, 0);
        while !message.is_empty() {
            let record = wire::record(&mut message)?;
            match (record.number, record.wire) {
                (1, WireType::Varint) => seconds = record.value.bits as i64,
                (2, WireType::Varint) => nanos = record.value.bits as i32,
                (1 | 2, _) => return None,
                _ => {}
            }
        }
        Some(Self(i128::from(seconds) * SECOND + i128::from(nanos)))
    }

    /// The seconds and nanoseconds of a `Timestamp`, whose nanoseconds count forward.
    pub fn as_timestamp(self) -> (i64, i32) {
        (saturate({ self.0 }.div_euclid(SECOND)), { self.0 }.rem_euclid(SECOND) as i32)
    }

    /// The seconds and nanoseconds of a `Duration`, which have the same sign.
    pub fn as_duration(self) -> (i64, i32) {
        (saturate(self.0 / SECOND), (self.0 % SECOND) as i32)
    }

    /// `None` if the value is outside what the type allows.
    pub fn timestamp_text(self) -> Option<String> {
        let (seconds, nanos) = self.as_timestamp();
        time::timestamp_text(seconds, nanos)
    }

    /// `None` if the value is outside what the type allows.
    pub fn duration_text(self) -> Option<String> {
        let (seconds, nanos) = self.as_duration();
        time::duration_text(seconds, nanos)
    }
}

pub(super) fn saturate(number: i128) -> i64 {
    number.clamp(i64::MIN.into(), i64::MAX.into()) as i64
}
