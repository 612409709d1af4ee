//! Timestamps and durations: reading them, their ranges, and their parts in a time zone.

use jiff::{
    civil::{Date, DateTime},
    tz::{Offset, TimeZoneDatabase},
};

use super::{
    context::{Context, Error, NO_OVERLOAD, NUMBER_STEPS, OVERFLOW, Outcome},
    convert::{UNREADABLE, is_space},
    value::Value,
};
use crate::{
    rules::nanos::{Nanos, SECOND, saturate},
    schema::time::{MAX_DURATION_SECONDS, TIMESTAMP_SECONDS},
};

const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
/// After 400 years the calendar repeats, weekdays and all.
const CYCLE_SECONDS: i64 = 146_097 * 86_400;
const ZONE_STEPS: usize = 40;
const NO_ZONE: Error = Error::Failed("a time zone is not known");

pub(super) fn timestamp<'a>(nanos: i128) -> Outcome<Value<'a>> {
    let is_valid = TIMESTAMP_SECONDS.contains(&Nanos(nanos).as_timestamp().0);
    is_valid.then_some(Value::Timestamp(Nanos(nanos))).ok_or(OVERFLOW)
}

/// Arithmetic on durations is in 64 bits of nanoseconds, which is 292 years either way.
pub(super) fn span<'a>(nanos: i128) -> Outcome<Value<'a>> {
    i64::try_from(nanos).map(|_| Value::Duration(Nanos(nanos))).map_err(|_| OVERFLOW)
}

/// A longer duration counts as the longest, as in the official libraries.
pub(super) fn operand(duration: Nanos) -> i128 {
    saturate(duration.0).into()
}

pub(super) fn to_timestamp<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [same @ Value::Timestamp(_)] => Ok(same),
        [Value::Int(seconds)] => timestamp(i128::from(seconds) * SECOND),
        [Value::String(text)] => {
            context.budget.spend(NUMBER_STEPS + text.len())?;
            timestamp(parse_timestamp(text.trim_matches(is_space)).ok_or(UNREADABLE)?)
        }
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn to_duration<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match *args {
        [same @ Value::Duration(_)] => Ok(same),
        [Value::String(text)] => {
            context.budget.spend(NUMBER_STEPS + 4 * text.len())?;
            let duration = Nanos(parse_duration(text).ok_or(UNREADABLE)?);
            let is_valid = duration.as_duration().0.unsigned_abs() <= MAX_DURATION_SECONDS;
            is_valid.then_some(Value::Duration(duration)).ok_or(OVERFLOW)
        }
        _ => Err(NO_OVERLOAD),
    }
}

/// Takes up to `most` digits from the front.
fn digits<'a>(text: &mut &'a str, most: usize) -> &'a str {
    let taken;
    (taken, *text) = text.split_at(text.bytes().take(most).take_while(u8::is_ascii_digit).count());
    taken
}

fn skip(text: &mut &str, any_of: &[char]) -> Option<()> {
    text.strip_prefix(any_of).map(|rest| *text = rest)
}

/// So much of `unit` as these digits after a point stand for.
fn fraction(digits: &str, unit: i128) -> i128 {
    let kept = &digits[..digits.len().min(18)];
    kept.parse().unwrap_or(0) * unit / 10_i128.pow(kept.len() as u32)
}

/// RFC 3339, as leniently as the official libraries read it.
fn parse_timestamp(mut text: &str) -> Option<i128> {
    let text = &mut text;
    let year = digits(text, 18).parse().ok()?;
    let mut part = |before: &[char]| skip(text, before).and(digits(text, 2).parse::<i8>().ok());
    let (month, day) = (part(&['-'])?, part(&['-'])?);
    let (hour, minute, second) = (part(&['T', 't'])?, part(&[':'])?, part(&[':'])?);
    let nanos = match skip(text, &['.']) {
        Some(()) => Some(digits(text, usize::MAX))
            .filter(|it| !it.is_empty())
            .map(|it| fraction(it, SECOND))?,
        None => 0,
    };
    let offset = match text.split_at_checked(1)? {
        ("Z" | "z", "") => 0,
        (sign @ ("+" | "-"), mut rest) => {
            let two = |rest: &mut &str| {
                Some(digits(rest, 2)).filter(|it| it.len() == 2)?.parse::<i128>().ok()
            };
            let hours = two(&mut rest).filter(|hours| *hours < 24)?;
            let mut total = hours * HOUR;
            for unit in [MINUTE, SECOND] {
                if !rest.is_empty() {
                    skip(&mut rest, &[':']);
                    total += two(&mut rest).filter(|count| *count < 60)? * unit;
                }
            }
            rest.is_empty().then_some(if sign == "-" { -total } else { total })?
        }
        _ => return None,
    };
    // A leap second is the start of the next minute.
    let (second, nanos) = if second == 60 { (59, SECOND) } else { (second, nanos) };
    let civil = DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    Some(civil.duration_since(Date::constant(1970, 1, 1).into()).as_nanos() + nanos - offset)
}

/// A sign, and then numbers with units, such as `-1h30.5m`.
fn parse_duration(mut text: &str) -> Option<i128> {
    const UNITS: [(&str, i128); 6] =
        [("ns", 1), ("us", 1_000), ("ms", 1_000_000), ("s", SECOND), ("m", MINUTE), ("h", HOUR)];
    let sign = if text.starts_with('-') { -1 } else { 1 };
    skip(&mut text, &['-', '+']);
    if text == "0" {
        return Some(0);
    }
    let mut total = None;
    while !text.is_empty() {
        let whole = digits(&mut text, usize::MAX);
        let decimals = skip(&mut text, &['.']).map_or("", |()| digits(&mut text, usize::MAX));
        let count: i64 =
            if whole.is_empty() && !decimals.is_empty() { 0 } else { whole.parse().ok()? };
        let unit;
        (text, unit) =
            UNITS.iter().find_map(|(name, unit)| Some((text.strip_prefix(name)?, *unit)))?;
        total =
            (i128::from(count) * unit + fraction(decimals, unit)).checked_add(total.unwrap_or(0));
        total?;
    }
    total.map(|total| sign * total)
}

/// A zone's seconds ahead of UTC at some time. It is a name, or an offset such as `-08:00`.
pub(super) fn offset(zone: &str, seconds: i64) -> Outcome<i64> {
    if let Some((hours, minutes)) = zone.split_once(':') {
        let offset = parse_duration(&format!("{hours}h{minutes}m")).ok_or(NO_ZONE)?;
        return Ok(saturate(offset / SECOND));
    }
    if zone.is_empty() {
        return Ok(0);
    }
    // The crate's own copy of the zones, so that every machine gives the same answer.
    let found =
        TimeZoneDatabase::bundled().get(zone).ok().filter(|it| it.iana_name() == Some(zone));
    let (first, last) = (jiff::Timestamp::MIN.as_second(), jiff::Timestamp::MAX.as_second());
    let at = jiff::Timestamp::from_second(seconds.clamp(first, last)).map_err(|_| OVERFLOW)?;
    Ok(found.ok_or(NO_ZONE)?.to_offset(at).seconds().into())
}

/// A part of a timestamp, or for those parts that a duration has, its length in that unit.
pub(super) fn part<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    of_timestamp: fn(DateTime) -> i16,
    of_duration: Option<fn(i128) -> i128>,
) -> Outcome<Value<'a>> {
    let (civil, _) = match (args, of_duration) {
        ([Value::Duration(duration)], Some(part)) => {
            return Ok(Value::Int(saturate(part(duration.0))));
        }
        _ => civil(context, args)?,
    };
    Ok(Value::Int(of_timestamp(civil).into()))
}

pub(super) fn year<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    civil(context, args).map(|(civil, cycles)| Value::Int(i64::from(civil.year()) + 400 * cycles))
}

/// The local date and time, moved into jiff's range by so many cycles of 400 years.
fn civil(context: &Context<'_>, args: &[Value<'_>]) -> Outcome<(DateTime, i64)> {
    let (time, zone) = match *args {
        [Value::Timestamp(time)] => (time, ""),
        [Value::Timestamp(time), Value::String(zone)] => (time, zone),
        _ => return Err(NO_OVERLOAD),
    };
    context.budget.spend(if zone.is_empty() { 6 } else { ZONE_STEPS + 4 * zone.len() })?;
    let (seconds, nanos) = time.as_timestamp();
    let local = seconds.saturating_add(offset(zone, seconds)?);
    let moved =
        jiff::Timestamp::new(local.rem_euclid(CYCLE_SECONDS), nanos).map_err(|_| OVERFLOW)?;
    Ok((Offset::UTC.to_datetime(moved), local.div_euclid(CYCLE_SECONDS)))
}

pub(super) fn hours(nanos: i128) -> i128 {
    nanos / HOUR
}

pub(super) fn minutes(nanos: i128) -> i128 {
    nanos / MINUTE
}

pub(super) fn seconds(nanos: i128) -> i128 {
    nanos / SECOND
}

/// Unlike the others, it is only the part within the last second.
pub(super) fn milliseconds(nanos: i128) -> i128 {
    nanos / 1_000_000 % 1000
}
