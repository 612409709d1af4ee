//! Every function and operator by name: the types that it takes, and what runs it.

use std::cmp::Ordering;

use super::{
    context::{Context, NO_OVERLOAD, Outcome},
    convert, format, operators, strings, time,
    types::Sort::{
        self, Bool, Bytes, Double, Duration, Dyn, Int, List, Map, Message, String, Timestamp, Type,
        Uint,
    },
    value::Value,
};
use crate::rules::standard::formats;

pub(super) type Run = for<'a> fn(&Context<'a>, &[Value<'a>]) -> Outcome<Value<'a>>;

/// The arguments, of which a method's receiver is the first, and the result.
pub(super) type Signature = (&'static [Sort], Sort);

pub(super) struct Function {
    pub signatures: &'static [Signature],
    pub run: Run,
}

const fn function(signatures: &'static [Signature], run: Run) -> Option<Function> {
    Some(Function { signatures, run })
}

macro_rules! signatures {
    ($($($argument:ident)+ -> $result:ident),+ $(,)?) => { &[$((&[$($argument),+], $result)),+] };
}

const SIZE: Option<Function> =
    function(signatures![String -> Int, Bytes -> Int, List -> Int, Map -> Int], operators::size);

/// One that is written `name(a, b)`, or an operator under the name that the parser gives it.
#[rustfmt::skip]
pub(super) fn global(name: &str) -> Option<Function> {
    const ORDERED: &[Signature] = signatures![
        Int Int -> Bool, Int Uint -> Bool, Int Double -> Bool,
        Uint Int -> Bool, Uint Uint -> Bool, Uint Double -> Bool,
        Double Int -> Bool, Double Uint -> Bool, Double Double -> Bool,
        Bool Bool -> Bool, String String -> Bool, Bytes Bytes -> Bool,
        Timestamp Timestamp -> Bool, Duration Duration -> Bool,
    ];
    const NUMERIC: &[Signature] = signatures![Int Int -> Int, Uint Uint -> Uint, Double Double -> Double];
    const SUMS: &[Signature] = signatures![
        Int Int -> Int, Uint Uint -> Uint, Double Double -> Double,
        String String -> String, Bytes Bytes -> Bytes, List List -> List,
        Timestamp Duration -> Timestamp, Duration Timestamp -> Timestamp, Duration Duration -> Duration,
    ];
    const DIFFERENCES: &[Signature] = signatures![
        Int Int -> Int, Uint Uint -> Uint, Double Double -> Double,
        Timestamp Timestamp -> Duration, Timestamp Duration -> Timestamp, Duration Duration -> Duration,
    ];
    const TO_INT: &[Signature] = signatures![
        Int -> Int, Uint -> Int, Double -> Int, String -> Int, Bool -> Int, Timestamp -> Int,
    ];
    const TO_STRING: &[Signature] = signatures![
        String -> String, Int -> String, Uint -> String, Double -> String, Bool -> String,
        Bytes -> String, Timestamp -> String, Duration -> String,
    ];
    match name {
        "_==_" => function(signatures![Dyn Dyn -> Bool], |cx, args| operators::equals(cx, args, true)),
        "_!=_" => function(signatures![Dyn Dyn -> Bool], |cx, args| operators::equals(cx, args, false)),
        "_<_" => function(ORDERED, |cx, args| operators::compare(cx, args, Ordering::is_lt)),
        "_<=_" => function(ORDERED, |cx, args| operators::compare(cx, args, Ordering::is_le)),
        "_>_" => function(ORDERED, |cx, args| operators::compare(cx, args, Ordering::is_gt)),
        "_>=_" => function(ORDERED, |cx, args| operators::compare(cx, args, Ordering::is_ge)),
        "_+_" => function(SUMS, operators::add),
        "_-_" => function(DIFFERENCES, operators::subtract),
        "_*_" => function(NUMERIC, operators::multiply),
        "_/_" => function(NUMERIC, operators::divide),
        "_%_" => function(signatures![Int Int -> Int, Uint Uint -> Uint], operators::remainder),
        "-_" => function(signatures![Int -> Int, Double -> Double], operators::negate),
        "!_" => function(signatures![Bool -> Bool], operators::not),

        "int" => function(TO_INT, convert::int),
        "uint" => function(signatures![Uint -> Uint, Int -> Uint, Double -> Uint, String -> Uint], convert::uint),
        "double" => function(signatures![Double -> Double, Int -> Double, Uint -> Double, String -> Double], convert::double),
        "string" => function(TO_STRING, convert::string),
        "bytes" => function(signatures![Bytes -> Bytes, String -> Bytes], convert::bytes),
        "bool" => function(signatures![Bool -> Bool, String -> Bool], convert::bool),
        "timestamp" => function(signatures![String -> Timestamp, Int -> Timestamp, Timestamp -> Timestamp], time::to_timestamp),
        "duration" => function(signatures![String -> Duration, Duration -> Duration], time::to_duration),
        "dyn" => function(signatures![Dyn -> Dyn], |_, args| args.first().copied().ok_or(NO_OVERLOAD)),
        "type" => function(signatures![Dyn -> Type], |_, args| {
            args.first().map(|value| Value::Type(value.type_name())).ok_or(NO_OVERLOAD)
        }),

        "size" => SIZE,
        "getField" => function(signatures![Message String -> Dyn], operators::get_field),
        "strings.quote" => function(signatures![String -> String], strings::quote),
        "contains" | "startsWith" | "endsWith" => method(name),
        _ => None,
    }
}

/// One that is written `a.name(b)`.
#[rustfmt::skip]
pub(super) fn method(name: &str) -> Option<Function> {
    const PARTS: &[Signature] = signatures![String String -> Bool, Bytes Bytes -> Bool];
    const SEARCH: &[Signature] = signatures![String String -> Int, String String Int -> Int];
    const CHANGE: &[Signature] = signatures![String -> String];
    const TEST: &[Signature] = signatures![String -> Bool];
    const DATE: &[Signature] = signatures![Timestamp -> Int, Timestamp String -> Int];
    const TIME: &[Signature] = signatures![Timestamp -> Int, Timestamp String -> Int, Duration -> Int];
    match name {
        "size" => SIZE,
        "contains" => function(PARTS, strings::contains),
        "startsWith" => function(PARTS, |cx, args| strings::has_affix(cx, args, <[u8]>::starts_with)),
        "endsWith" => function(PARTS, |cx, args| strings::has_affix(cx, args, <[u8]>::ends_with)),

        "getFullYear" => function(DATE, time::year),
        "getMonth" => function(DATE, |cx, args| time::part(cx, args, |at| (at.month() - 1).into(), None)),
        "getDate" => function(DATE, |cx, args| time::part(cx, args, |at| at.day().into(), None)),
        "getDayOfMonth" => function(DATE, |cx, args| time::part(cx, args, |at| (at.day() - 1).into(), None)),
        "getDayOfYear" => function(DATE, |cx, args| time::part(cx, args, |at| at.day_of_year() - 1, None)),
        "getDayOfWeek" => function(DATE, |cx, args| time::part(cx, args, |at| at.weekday().to_sunday_zero_offset().into(), None)),
        "getHours" => function(TIME, |cx, args| time::part(cx, args, |at| at.hour().into(), Some(time::hours))),
        "getMinutes" => function(TIME, |cx, args| time::part(cx, args, |at| at.minute().into(), Some(time::minutes))),
        "getSeconds" => function(TIME, |cx, args| time::part(cx, args, |at| at.second().into(), Some(time::seconds))),
        "getMilliseconds" => function(TIME, |cx, args| time::part(cx, args, |at| at.millisecond(), Some(time::milliseconds))),

        "charAt" => function(signatures![String Int -> String], strings::char_at),
        "indexOf" => function(SEARCH, strings::index_of),
        "lastIndexOf" => function(SEARCH, strings::last_index_of),
        "lowerAscii" => function(CHANGE, |cx, args| strings::recase(cx, args, str::make_ascii_lowercase)),
        "upperAscii" => function(CHANGE, |cx, args| strings::recase(cx, args, str::make_ascii_uppercase)),
        "trim" => function(CHANGE, strings::trim),
        "reverse" => function(CHANGE, strings::reverse),
        "substring" => function(signatures![String Int -> String, String Int Int -> String], strings::substring),
        "replace" => function(signatures![String String String -> String, String String String Int -> String], strings::replace),
        "split" => function(signatures![String String -> List, String String Int -> List], strings::split),
        "join" => function(signatures![List -> String, List String -> String], strings::join),
        "format" => function(signatures![String List -> String], format::format),

        "unique" => function(signatures![List -> Bool], operators::unique),
        "isNan" => function(signatures![Double -> Bool], is_nan),
        "isInf" => function(signatures![Double -> Bool, Double Int -> Bool], is_infinite),
        "isEmail" => function(TEST, |cx, args| has_format(cx, args, |text, _, _| formats::is_email(text))),
        "isHostname" => function(TEST, |cx, args| has_format(cx, args, |text, _, _| formats::is_hostname(text))),
        "isUri" => function(TEST, |cx, args| has_format(cx, args, |text, _, _| formats::is_uri(text))),
        "isUriRef" => function(TEST, |cx, args| has_format(cx, args, |text, _, _| formats::is_uri_ref(text))),
        "isIp" => function(signatures![String -> Bool, String Int -> Bool], |cx, args| match args {
            [_, Value::Bool(_)] => Err(NO_OVERLOAD),
            _ => has_format(cx, args, |text, version, _| formats::is_ip(text, version)),
        }),
        "isIpPrefix" => function(
            signatures![String -> Bool, String Int -> Bool, String Bool -> Bool, String Int Bool -> Bool],
            |cx, args| has_format(cx, args, formats::is_ip_prefix),
        ),
        "isHostAndPort" => function(signatures![String Bool -> Bool], |cx, args| match args {
            [_, Value::Int(_)] => Err(NO_OVERLOAD),
            _ => has_format(cx, args, |text, _, needs_port| formats::is_host_and_port(text, needs_port)),
        }),
        _ => None,
    }
}

fn is_nan<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    match args {
        [Value::Double(number)] => Ok(Value::Bool(number.is_nan())),
        _ => Err(NO_OVERLOAD),
    }
}

fn is_infinite<'a>(_: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    Ok(Value::Bool(match *args {
        [Value::Double(number)] | [Value::Double(number), Value::Int(0)] => number.is_infinite(),
        [Value::Double(number), Value::Int(sign)] => number == f64::INFINITY * sign as f64,
        _ => return Err(NO_OVERLOAD),
    }))
}

/// `test` gets the text, and the version and the flag that may follow it.
fn has_format<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    test: fn(&str, i64, bool) -> bool,
) -> Outcome<Value<'a>> {
    let (text, version, flag) = match *args {
        [Value::String(text)] => (text, 0, false),
        [Value::String(text), Value::Int(version)] => (text, version, false),
        [Value::String(text), Value::Bool(flag)] => (text, 0, flag),
        [Value::String(text), Value::Int(version), Value::Bool(flag)] => (text, version, flag),
        _ => return Err(NO_OVERLOAD),
    };
    context.budget.spend(4 + text.len())?;
    Ok(Value::Bool(test(text, version, flag)))
}
