//! The records of a list or a map, which stand together in a message.

use super::budget::{Budget, Step, Stop};
use crate::{
    schema::{Field, runs::MapKey},
    wire::{self, Value},
};

/// Up to this many values are compared with each other, which needs no allocation.
const FEW: usize = 16;
const SORT_STEPS: usize = 12;

/// The items of a list or the entries of a map, from the front of some bytes.
#[derive(Clone)]
pub(super) struct Items<'a> {
    number: u32,
    wire: wire::WireType,
    is_packable: bool,
    packed: &'a [u8],
    /// What is left, which in the end starts with another field.
    pub rest: &'a [u8],
}

impl<'a> Items<'a> {
    #[inline(always)]
    pub fn new(field: &Field, bytes: &'a [u8]) -> Self {
        let Field { number, wire, .. } = *field;
        Self { number, wire, is_packable: field.is_packable(), packed: &[], rest: bytes }
    }

    #[inline(always)]
    pub fn take_next(&mut self) -> Step<Option<Value<'a>>> {
        while self.packed.is_empty() {
            let mut after = self.rest;
            let Some(record) = wire::record(&mut after).filter(|it| it.number == self.number)
            else {
                return Ok(None);
            };
            self.rest = after;
            match record.wire {
                wire if wire == self.wire => return Ok(Some(record.value)),
                wire::WireType::Len if self.is_packable => self.packed = record.value.bytes,
                _ => return Err(Stop::Irregular),
            }
        }
        wire::value(self.wire, &mut self.packed).map(Some).ok_or(Stop::Irregular)
    }

    /// Takes items while `is_taken` holds of their bytes, and gives their number. It also stops at one
    /// that is not as those of most long lists: a message or a string, behind a one-byte tag.
    #[inline(always)]
    pub fn skip_while(&mut self, is_taken: impl Fn(&[u8]) -> bool) -> usize {
        let tag = wire::short_tag(self.number, self.wire);
        let Some(tag) = tag.filter(|_| self.wire == wire::WireType::Len) else { return 0 };
        let (mut rest, mut count) = (self.rest, 0);
        loop {
            let split = match *rest {
                [own, length @ ..0x80, ref after @ ..] if own == tag => {
                    after.split_at_checked(length.into())
                }
                [own, ref after @ ..] if own == tag => long_item(after),
                _ => None,
            };
            let Some((_, after)) = split.filter(|(item, _)| is_taken(item)) else { break };
            (rest, count) = (after, count + 1);
        }
        self.rest = rest;
        count
    }

    #[inline]
    pub fn count(&mut self) -> Step<usize> {
        let mut count = self.skip_while(|_| true);
        while self.take_next()?.is_some() {
            count += 1;
        }
        Ok(count)
    }

    /// It is no `Iterator` itself, so that a loop over it cannot forget the error.
    pub fn results(mut self) -> impl Iterator<Item = Step<Value<'a>>> {
        std::iter::from_fn(move || self.take_next().transpose())
    }
}

#[inline(never)]
fn long_item(mut bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    wire::value(wire::WireType::Len, &mut bytes).map(|item| (item.bytes, bytes))
}

/// The key and the value of a map's entry.
#[inline(always)]
pub(super) fn entry<'a>(
    (key, value): (&Field, &'a Field),
    mut bytes: &'a [u8],
) -> Step<[Value<'a>; 2]> {
    let mut parts = [None; 2];
    while !bytes.is_empty() {
        let record = wire::record(&mut bytes).ok_or(Stop::Irregular)?;
        let (part, field) = match record.number {
            1 => (&mut parts[0], key),
            2 => (&mut parts[1], value),
            _ => continue,
        };
        if record.wire != field.wire || part.replace(record.value).is_some() {
            return Err(Stop::Irregular);
        }
    }
    Ok([parts[0].unwrap_or_default(), parts[1].unwrap_or_else(|| value.default_value())])
}

/// Stops unless a map certainly has no key twice, since only the later entry would count.
pub(super) fn require_distinct_keys(key: &Field, entries: Items<'_>, budget: &Budget) -> Step {
    let keys = entries.results().map(|entry| {
        let entry = entry?.bytes;
        budget.spend(entry.len() / 8)?;
        MapKey::of_entry(key, entry).map(Some).ok_or(Stop::Irregular)
    });
    match are_distinct(keys, budget)? {
        true => Ok(()),
        false => Err(Stop::Irregular),
    }
}

/// `None` stands for a value that equals no other, as NaN does.
pub(super) fn are_distinct<T: Copy + Ord, E: From<Stop>>(
    values: impl Iterator<Item = Result<Option<T>, E>>,
    budget: &Budget,
) -> Result<bool, E> {
    let has_repeat = |all: &mut [T]| {
        all.sort_unstable();
        all.windows(2).any(|pair| pair[0] == pair[1])
    };
    let (mut few, mut all, mut next_look) = ([None; FEW], Vec::new(), FEW * FEW);
    for (at, value) in values.filter_map(Result::transpose).enumerate() {
        let value = value?;
        if at < FEW {
            if few.contains(&Some(value)) {
                return Ok(false);
            }
            few[at] = Some(value);
            continue;
        }
        budget.spend(SORT_STEPS)?;
        if at == FEW {
            all.extend(few.iter().flatten());
        }
        all.push(value);
        // Looking now and then keeps millions of copies of one value from being gathered.
        if at == next_look {
            if has_repeat(&mut all) {
                return Ok(false);
            }
            next_look *= FEW;
        }
    }
    Ok(!has_repeat(&mut all))
}

/// The bits by which two numbers are the same, where -0.0 is 0.0 and NaN is like nothing.
pub(super) fn identity(number: f64) -> Option<u64> {
    (!number.is_nan()).then(|| (number + 0.0).to_bits())
}
