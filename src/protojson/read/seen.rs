//! A set of small indices, with no allocation for most messages.

#[derive(Default)]
pub(super) struct Seen {
    low: u64,
    high: Vec<bool>,
}

impl Seen {
    pub fn contains(&self, index: usize) -> bool {
        match index {
            ..64 => self.low >> index & 1 == 1,
            _ => self.high.get(index) == Some(&true),
        }
    }

    #[inline(always)]
    pub fn insert(&mut self, index: usize) -> bool {
        if index < 64 {
            let before = self.low;
            self.low |= 1 << index;
            return self.low != before;
        }
        self.high.resize(self.high.len().max(index + 1), false);
        !std::mem::replace(&mut self.high[index], true)
    }
}
