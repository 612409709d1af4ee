//! What an evaluation runs in: the schema, the budget, and an arena for the values that it makes.

use std::cell::Cell;

use bumpalo::{Bump, collections};

use crate::{
    rules::budget::{Budget, Stop},
    schema::Schema,
};

const ALLOCATION_STEPS: usize = 2;
/// What it costs to print or to read a number.
pub(super) const NUMBER_STEPS: usize = 20;

#[derive(Debug, Clone, Copy)]
pub(super) enum Error {
    /// CEL's own error, which `||`, `&&`, `all` and `exists` can absorb. It holds no caller's text.
    Failed(&'static str),
    Stop(Stop),
}

impl From<Stop> for Error {
    #[inline(always)]
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

pub(super) const NO_OVERLOAD: Error = Error::Failed("an operand is of the wrong type");
pub(super) const OVERFLOW: Error = Error::Failed("a value is out of range");

pub(super) type Outcome<T> = Result<T, Error>;

pub(super) struct Context<'a> {
    pub schema: &'a Schema,
    pub budget: &'a Budget,
    pub is_canonical: bool,
    arena: &'a Bump,
    allocated: Cell<usize>,
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub fn new(
        schema: &'a Schema,
        arena: &'a Bump,
        budget: &'a Budget,
        is_canonical: bool,
    ) -> Self {
        Self { schema, budget, is_canonical, arena, allocated: Cell::new(0) }
    }

    /// Pays for memory before it is taken.
    pub fn reserve(&self, bytes: usize) -> Outcome<()> {
        self.allocated.set(self.allocated.get().saturating_add(bytes));
        if self.allocated.get() as u64 > self.budget.memory() {
            return Err(Stop::Exhausted.into());
        }
        Ok(self.budget.spend(ALLOCATION_STEPS + bytes / 16)?)
    }

    /// Room for this many items, which must not be outgrown.
    pub fn vector<T>(&self, capacity: usize) -> Outcome<collections::Vec<'a, T>> {
        self.reserve(capacity.saturating_mul(size_of::<T>()))?;
        Ok(collections::Vec::with_capacity_in(capacity, self.arena))
    }

    pub fn collect<T>(
        &self,
        count: usize,
        items: impl IntoIterator<Item = Outcome<T>>,
    ) -> Outcome<&'a mut [T]> {
        let mut all = self.vector(count)?;
        for item in items.into_iter().take(count) {
            all.push(item?);
        }
        Ok(all.into_bump_slice_mut())
    }

    pub fn bytes(&self, parts: &[&[u8]]) -> Outcome<&'a [u8]> {
        let mut all = self.vector(parts.iter().map(|part| part.len()).sum())?;
        parts.iter().for_each(|part| all.extend_from_slice_copy(part));
        Ok(all.into_bump_slice())
    }

    /// Room for this many bytes of text, which must not be outgrown.
    pub fn text(&self, capacity: usize) -> Outcome<collections::String<'a>> {
        self.reserve(capacity)?;
        Ok(collections::String::with_capacity_in(capacity, self.arena))
    }
}
