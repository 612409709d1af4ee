//! Numbers, times and durations from their text, exactly.

/// The parts of `-12.50e3`.
struct Decimal<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i64,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl<'a> Decimal<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let size = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        (is_digits(whole) && is_digits(fraction) && is_digits(size)).then(|| Self {
            is_negative: unsigned.len() < text.len(),
            whole,
            fraction: fraction.trim_end_matches('0'),
            exponent: i64::from(size.parse().unwrap_or(u32::MAX))
                * if exponent.starts_with('-') { -1 } else { 1 },
        })
    }
}

/// A whole number in any of JSON's spellings, such as `1e3` or `1000.0`. It saturates.
#[inline(always)]
pub(super) fn integer(text: &str) -> Option<i128> {
    let digit =
        |sum: u64, byte: u8| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'));
    match (1..=18).contains(&text.len()).then(|| text.bytes().try_fold(0, digit)) {
        Some(Some(small)) => Some(small.into()),
        _ => any_integer(text),
    }
}

fn any_integer(text: &str) -> Option<i128> {
    let decimal = Decimal::parse(text)?;
    let digits = || decimal.whole.bytes().chain(decimal.fraction.bytes());
    let count = decimal.whole.len() + decimal.fraction.len();
    let zeros = digits().rev().take_while(|digit| *digit == b'0').count();
    if zeros == count {
        return Some(0);
    }
    // With its trailing zeros gone, a negative scale leaves a fraction.
    let scale =
        u64::try_from(decimal.exponent - decimal.fraction.len() as i64 + zeros as i64).ok()?;
    let push = |sum: i128, digit: u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
    let size = digits().take(count - zeros).fold(0, push);
    let size = size.saturating_mul(10i128.saturating_pow(scale.min(64) as u32));
    Some(if decimal.is_negative { -size } else { size })
}

/// Whether the text is a number in JSON's grammar, leading zeros aside.
pub(super) fn is_decimal(text: &str) -> bool {
    Decimal::parse(text).is_some()
}

/// `-1.5s` as seconds, which saturate, and nanoseconds.
pub(super) fn duration(text: &str) -> Option<(i64, i32)> {
    let text = text.strip_suffix('s')?;
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |unsigned| (-1, unsigned));
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let seconds = is_digits(whole).then(|| whole.parse().unwrap_or(i64::MAX))?;
    Some((i64::from(sign) * seconds, sign * nanos(fraction)?))
}

/// RFC 3339 as ProtoJSON has it: a capital `T`, an offset or a capital `Z`, and no leap second.
pub(super) fn timestamp(text: &str) -> Option<(i64, i32)> {
    let has_shape = |text: &str, shape: &str| {
        let fits = |(byte, wanted): (u8, u8)| {
            if wanted == b'9' { byte.is_ascii_digit() } else { byte == wanted }
        };
        text.len() == shape.len() && text.bytes().zip(shape.bytes()).all(fits)
    };
    let (date_time, rest) = text.split_at_checked(19)?;
    let (fraction, offset) = rest.split_at(rest.find(['Z', '+', '-'])?);
    let is_strict = has_shape(date_time, "9999-99-99T99:99:99")
        && !date_time.ends_with("60")
        && (fraction.is_empty() || fraction.strip_prefix('.').and_then(nanos).is_some())
        && ["Z", "+99:99", "-99:99"].iter().any(|shape| has_shape(offset, shape));
    let parsed: prost_types::Timestamp = is_strict.then(|| text.parse().ok())??;
    Some((parsed.seconds, parsed.nanos))
}

fn nanos(fraction: &str) -> Option<i32> {
    let missing = 9usize.checked_sub(fraction.len()).filter(|_| is_digits(fraction))?;
    Some(fraction.parse::<i32>().ok()? * 10i32.pow(missing as u32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_whole_number_is_exact() {
        for (text, value) in [
            ("1e3", 1000),
            ("-1.50E1", -15),
            ("1000e-3", 1),
            ("0.0e-999999999999", 0),
            ("9.007199254740993e15", 9_007_199_254_740_993),
            ("18446744073709551615", u64::MAX.into()),
            ("1e99999999999999", i128::MAX),
        ] {
            assert_eq!(integer(text), Some(value), "{text}");
        }
        for text in ["", "-", "1.5", "1e-1", "+1", " 1", "1.", ".5", "0x1", "1e", "१"] {
            assert_eq!(integer(text), None, "{text}");
        }
    }

    #[test]
    fn a_duration_under_a_second_keeps_its_sign() {
        assert_eq!(duration("-0.5s"), Some((0, -500_000_000)));
        assert_eq!(duration("1.0000000001s"), None);
    }

    #[test]
    fn a_timestamp_needs_a_real_date_and_an_offset() {
        assert_eq!(timestamp("1970-01-01T01:00:00.25+01:00"), Some((0, 250_000_000)));
        for text in
            ["2023-02-29T00:00:00Z", "2024-01-01T00:00:00", "2024-01-01t00:00:00z", "2024-01-01"]
        {
            assert_eq!(timestamp(text), None, "{text}");
        }
    }
}
