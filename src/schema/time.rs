//! `Timestamp` and `Duration` as ProtoJSON spells them.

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
    if !is_valid {
        return None;
    }
    // Written by hand, since `format!` would take a tenth of the time of a small message's JSON.
    let since_year_one = seconds.abs_diff(*TIMESTAMP_SECONDS.start());
    let (year, month, day) = date((since_year_one / 86_400) as u32);
    let time = (since_year_one % 86_400) as u32;
    let mut text = *b"0000-00-00T00:00:00.000000000Z";
    put_digits(&mut text[..4], year);
    for (at, number) in
        [(5, month), (8, day), (11, time / 3600), (14, time / 60 % 60), (17, time % 60)]
    {
        put_digits(&mut text[at..at + 2], number);
    }
    put_digits(&mut text[20..29], nanos as u32);
    let end = match nanos {
        0 => 19,
        _ if nanos % 1_000_000 == 0 => 23,
        _ if nanos % 1_000 == 0 => 26,
        _ => 29,
    };
    text[end] = b'Z';
    String::from_utf8(text[..=end].to_vec()).ok()
}

#[inline(always)]
fn put_digits(place: &mut [u8], mut number: u32) {
    for digit in place.iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
}

/// The year, month and day that lie so many days after 0001-01-01.
fn date(days: u32) -> (u32, u32, u32) {
    // With years that start in March, every leap day is the last of its year and of its century.
    let days = days + 306;
    let century = (4 * days + 3) / 146_097;
    let in_century = days - century * 146_097 / 4;
    let year = (4 * in_century + 3) / 1461;
    let in_year = in_century - year * 1461 / 4;
    let after_march = (5 * in_year + 2) / 153;
    let day = in_year - (153 * after_march + 2) / 5 + 1;
    (100 * century + year + after_march / 10, (after_march + 2) % 12 + 1, day)
}

/// `None` if the value is outside what the type allows, or its parts differ in sign.
pub(crate) fn duration_text(seconds: i64, nanos: i32) -> Option<String> {
    let is_valid = seconds.unsigned_abs() <= MAX_DURATION_SECONDS
        && nanos.unsigned_abs() < NANOS_PER_SECOND
        && seconds.signum() * i64::from(nanos.signum()) >= 0;
    is_valid.then(|| prost_types::Duration { seconds, nanos }.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_are_written_as_prost_writes_them() {
        let (first, last) = TIMESTAMP_SECONDS.into_inner();
        // Each day of one whole cycle of leap years, at a time that moves, and then far apart.
        let cycle = (0..146_097 * 86_400).step_by(86_399);
        let fractions = [0, 1, 120_000, 7_000_000, 999_999_999].into_iter().cycle();
        for (seconds, nanos) in
            cycle.chain((first..last).step_by(9_999_991)).chain([last]).zip(fractions)
        {
            let expected = prost_types::Timestamp { seconds, nanos }.to_string();
            assert_eq!(timestamp_text(seconds, nanos), Some(expected));
        }
    }
}
