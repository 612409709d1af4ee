//! A field's name as JSON has it: `"name":`.

/// Most keys fit in a register, where they are compared and copied with no call.
const SHORT: usize = size_of::<u128>();

#[derive(Debug)]
pub(crate) struct JsonKey {
    text: Box<[u8]>,
    /// The text's start, with zeros after it.
    padded: u128,
    mask: u128,
}

impl JsonKey {
    pub fn new(name: &str) -> Self {
        let text = format!("{}:", serde_json::Value::from(name)).into_bytes();
        let pad = |byte: &dyn Fn(&u8) -> u8| {
            u128::from_le_bytes(std::array::from_fn(|at| text.get(at).map_or(0, byte)))
        };
        Self { padded: pad(&|byte| *byte), mask: pad(&|_| u8::MAX), text: text.into() }
    }

    /// What follows it, if `json` starts with it.
    #[inline(always)]
    pub fn strip_from<'a>(&self, json: &'a [u8]) -> Option<&'a [u8]> {
        let is_there = |start: &[u8; SHORT]| u128::from_le_bytes(*start) & self.mask == self.padded;
        match json.first_chunk().filter(|_| self.text.len() <= SHORT) {
            Some(start) => json.get(self.text.len()..).filter(|_| is_there(start)),
            None => json.strip_prefix(&*self.text),
        }
    }

    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.text.len();
        match self.text.len() {
            ..=SHORT => out.extend_from_slice(&self.padded.to_le_bytes()),
            _ => out.extend_from_slice(&self.text),
        }
        out.truncate(end);
    }
}
