//! A mistake in the text of an expression.

pub(super) struct Fault {
    /// In bytes, from the start of the expression.
    at: usize,
    why: String,
}

pub(super) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub(super) fn new(at: usize, why: impl Into<String>) -> Self {
        Self { at, why: why.into() }
    }

    pub(super) fn describe(&self, source: &str) -> String {
        let before = &source[..self.at];
        let line = 1 + before.matches('\n').count();
        let column = 1 + before.chars().rev().take_while(|c| *c != '\n').count();
        format!("at line {line}, column {column}: {}", self.why)
    }
}
