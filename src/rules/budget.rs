//! How much work the rules may do on one message.

use std::cell::Cell;

/// The default of `max_rule_values`.
pub(super) const DEFAULT_VALUES: usize = 100_000;
/// A message may use the setting's values once more for each so many of its bytes.
const BYTES_PER_ALLOWANCE: u64 = 16 << 10;

/// A step is about as much work as one operator of CEL.
const BASE_STEPS: u64 = 16_000_000;
const STEPS_PER_BYTE: u64 = 7;
/// The two meet at 4 MiB. A message that is allowed to be larger gets as much for each byte.
const LEAST_STEPS_PER_BYTE: u64 = 11;

/// A list of one-byte numbers that CEL maps to another takes 32 bytes for each.
const MEMORY_PER_BYTE: u64 = 32;
const BASE_MEMORY: u64 = 8 << 20;

/// Why a pass over a message ended early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The bytes cannot be judged as they stand. They are malformed or very deep, or a decoder
    /// would merge or replace some of their records.
    Irregular,
    /// The budget is spent.
    Exhausted,
    /// The report has no more room.
    Full,
}

pub(crate) type Step<T = ()> = Result<T, Stop>;

#[derive(Debug)]
pub(crate) struct Budget {
    steps: Cell<u64>,
    values: Cell<u64>,
    setting: u64,
    size: u64,
}

impl Budget {
    #[inline]
    pub fn new(max_rule_values: usize, message_size: usize) -> Self {
        let (setting, size) = (max_rule_values as u64, message_size as u64);
        Self {
            steps: scale(
                (BASE_STEPS + size * STEPS_PER_BYTE).max(size * LEAST_STEPS_PER_BYTE),
                setting,
            )
            .into(),
            values: setting.saturating_mul(1 + size / BYTES_PER_ALLOWANCE).into(),
            setting,
            size,
        }
    }

    /// For the work of start-up, which no caller has a say in.
    pub fn ample() -> Self {
        Self::new(100 * DEFAULT_VALUES, 0)
    }

    #[inline(always)]
    pub fn spend(&self, steps: usize) -> Step {
        take(&self.steps, steps)
    }

    /// Pays for work that is done on many bytes at a time, such as copying or comparing.
    #[inline(always)]
    pub fn spend_on_bytes(&self, bytes: usize) -> Step {
        self.spend(bytes / 16)
    }

    #[inline(always)]
    pub fn spend_values(&self, values: usize) -> Step {
        take(&self.values, values)
    }

    /// How many values the message was allowed in all.
    pub fn allowed_values(&self) -> u64 {
        Self::new(self.setting as usize, self.size as usize).values.get()
    }

    /// The most that one CEL expression may allocate.
    pub fn memory(&self) -> u64 {
        scale(BASE_MEMORY + self.size * MEMORY_PER_BYTE, self.setting)
    }
}

/// In step with the setting, but never below a tenth, which patterns alone may need.
#[inline]
fn scale(default: u64, setting: u64) -> u64 {
    const DEFAULT: u64 = DEFAULT_VALUES as u64;
    default.saturating_mul(setting.max(DEFAULT / 10)) / DEFAULT
}

#[inline(always)]
fn take(left: &Cell<u64>, amount: usize) -> Step {
    left.set(left.get().checked_sub(amount as u64).ok_or(Stop::Exhausted)?);
    Ok(())
}
