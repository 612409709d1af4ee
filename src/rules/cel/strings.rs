//! The functions on strings and bytes, with CEL's string extension. Positions count characters.

use memchr::memmem;

use super::{
    context::{Context, Error, NO_OVERLOAD, Outcome},
    value::{
        List,
        Value::{self, Bool, Bytes, Int, String},
    },
};
use crate::rules::standard::count_chars;

const BEYOND: Error = Error::Failed("a position is outside its string");

/// Pays for going over every string and bytes among the arguments, a character at a time.
pub(super) fn read(context: &Context<'_>, args: &[Value<'_>]) -> Outcome<()> {
    let length = |arg: &Value<'_>| match arg {
        String(text) => text.len(),
        Bytes(bytes) => bytes.len(),
        _ => 0,
    };
    Ok(context.budget.spend(2 + args.iter().map(length).sum::<usize>() / 4)?)
}

fn pair<'a>(args: &[Value<'a>]) -> Outcome<(&'a [u8], &'a [u8])> {
    match *args {
        [String(text), String(part)] => Ok((text.as_bytes(), part.as_bytes())),
        [Bytes(bytes), Bytes(part)] => Ok((bytes, part)),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn contains<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    pair(args).map(|(text, part)| Bool(memmem::find(text, part).is_some()))
}

pub(super) fn has_affix<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    test: fn(&[u8], &[u8]) -> bool,
) -> Outcome<Value<'a>> {
    let (text, part) = pair(args)?;
    context.budget.spend_on_bytes(part.len().min(text.len()))?;
    Ok(Bool(test(text, part)))
}

/// The text before a position and from it on. The position after the last character is in it.
fn split_at(text: &str, position: i64) -> Outcome<(&str, &str)> {
    let mut starts = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    let start = usize::try_from(position).ok().and_then(|position| starts.nth(position));
    Ok(text.split_at(start.ok_or(BEYOND)?))
}

pub(super) fn char_at<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let [String(text), Int(position)] = *args else {
        return Err(NO_OVERLOAD);
    };
    context.budget.spend(text.len().min(position.try_into().unwrap_or(0)) / 4)?;
    let (_, rest) = split_at(text, position)?;
    Ok(String(split_at(rest, 1).map_or("", |(first, _)| first)))
}

pub(super) fn substring<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    let (text, start) = match *args {
        [String(text), Int(start)] => (text, start),
        [String(text), Int(start), Int(end)] => (split_at(text, end)?.0, start),
        _ => return Err(NO_OVERLOAD),
    };
    Ok(String(split_at(text, start)?.1))
}

fn position<'a>(text: &str, found: Option<usize>) -> Value<'a> {
    Int(found.map_or(-1, |at| count_chars(&text.as_bytes()[..at]) as i64))
}

pub(super) fn index_of<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    let (text, part, (skipped, rest)) = match *args {
        [String(text), String(part)] => (text, part, ("", text)),
        [String(text), String(part), Int(from)] => (text, part, split_at(text, from)?),
        _ => return Err(NO_OVERLOAD),
    };
    Ok(position(text, memmem::find(rest.as_bytes(), part.as_bytes()).map(|at| skipped.len() + at)))
}

pub(super) fn last_index_of<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    let (text, part, latest) = match *args {
        [String(text), String(part)] => (text, part, text.len()),
        [String(text), String(part), Int(from)] => (text, part, split_at(text, from)?.0.len()),
        _ => return Err(NO_OVERLOAD),
    };
    let searched = &text.as_bytes()[..text.len().min(latest + part.len())];
    Ok(position(text, memmem::rfind(searched, part.as_bytes())))
}

fn only<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<&'a str> {
    read(context, args)?;
    match *args {
        [String(text)] => Ok(text),
        _ => Err(NO_OVERLOAD),
    }
}

pub(super) fn trim<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    only(context, args).map(|text| String(text.trim()))
}

pub(super) fn recase<'a>(
    context: &Context<'a>,
    args: &[Value<'a>],
    change: fn(&mut str),
) -> Outcome<Value<'a>> {
    let text = only(context, args)?;
    let mut changed = context.text(text.len())?;
    changed.push_str(text);
    change(&mut changed);
    Ok(String(changed.into_bump_str()))
}

pub(super) fn reverse<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let text = only(context, args)?;
    let mut reversed = context.text(text.len())?;
    text.chars().rev().for_each(|c| reversed.push(c));
    Ok(String(reversed.into_bump_str()))
}

pub(super) fn quote<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let text = only(context, args)?;
    let mut quoted = context.text(2 * text.len() + 2)?;
    quoted.push('"');
    for c in text.chars() {
        match c {
            '\u{7}'..='\r' => quoted.extend(['\\', b"abtnvfr"[c as usize - 7].into()]),
            '"' | '\\' => quoted.extend(['\\', c]),
            _ => quoted.push(c),
        }
    }
    quoted.push('"');
    Ok(String(quoted.into_bump_str()))
}

/// A negative limit is none.
fn limit(limit: i64) -> usize {
    usize::try_from(limit).unwrap_or(usize::MAX)
}

/// Pays for each piece as it is counted, and for cutting it out afterwards.
fn count<T>(context: &Context<'_>, mut pieces: impl Iterator<Item = T>) -> Outcome<usize> {
    pieces.try_fold(0, |count, _| Ok(context.budget.spend(3).map(|()| count + 1)?))
}

pub(super) fn replace<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    let (text, old, new, most) = match *args {
        [String(text), String(old), String(new)] => (text, old, new, usize::MAX),
        [String(text), String(old), String(new), Int(most)] => (text, old, new, limit(most)),
        _ => return Err(NO_OVERLOAD),
    };
    let times = count(context, text.matches(old).take(most))?;
    let kept = text.len() - times * old.len();
    let mut replaced = context.text(kept.saturating_add(times.saturating_mul(new.len())))?;
    for (at, piece) in text.splitn(times + 1, old).enumerate() {
        replaced.push_str(if at > 0 { new } else { "" });
        replaced.push_str(piece);
    }
    Ok(String(replaced.into_bump_str()))
}

pub(super) fn split<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    read(context, args)?;
    let (text, separator, most) = match *args {
        [String(text), String(separator)] => (text, separator, usize::MAX),
        [String(text), String(separator), Int(most)] => (text, separator, limit(most)),
        _ => return Err(NO_OVERLOAD),
    };
    // Rust finds an empty separator before the first character and after the last, and CEL does not.
    let before_first = usize::from(separator.is_empty());
    let pieces = text.splitn(most.saturating_add(before_first), separator).skip(before_first);
    let pieces =
        pieces.filter(|piece| !separator.is_empty() || !piece.is_empty() || text.is_empty());
    let total = count(context, pieces.clone())?;
    Ok(Value::List(List::Values(context.collect(total, pieces.map(|piece| Ok(String(piece))))?)))
}

pub(super) fn join<'a>(context: &Context<'a>, args: &[Value<'a>]) -> Outcome<Value<'a>> {
    let (list, separator) = match *args {
        [Value::List(list)] => (list, ""),
        [Value::List(list), String(separator)] => (list, separator),
        _ => return Err(NO_OVERLOAD),
    };
    let texts = || {
        list.items(context).map(|item| match item? {
            String(text) => Ok(text),
            _ => Err(NO_OVERLOAD),
        })
    };
    let add = |sum: usize, text: Outcome<&str>| {
        text.map(|it| sum.saturating_add(it.len() + separator.len()))
    };
    let mut joined = context.text(texts().try_fold(0, add)?)?;
    for (at, text) in texts().enumerate() {
        joined.push_str(if at > 0 { separator } else { "" });
        joined.push_str(text?);
    }
    Ok(String(joined.into_bump_str()))
}
