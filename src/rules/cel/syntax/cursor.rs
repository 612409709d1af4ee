//! The parser's place among the tokens.

use super::{
    fault::{Fault, Parsed},
    scanner::{Kind, Token},
};

/// The tokens that are left. It never moves past `End`, so there is always one.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t>(pub &'t [Token<'t>]);

impl<'t> Cursor<'t> {
    pub(super) fn peek(&self) -> &'t Token<'t> {
        &self.0[0]
    }

    pub(super) fn take(&mut self) -> &'t Token<'t> {
        let token = self.peek();
        if !matches!(token.kind, Kind::End) {
            self.0 = &self.0[1..];
        }
        token
    }

    pub(super) fn eat(&mut self, symbol: &str) -> bool {
        let is_next = self.peek().text == symbol;
        if is_next {
            self.take();
        }
        is_next
    }

    pub(super) fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    pub(super) fn name(&mut self) -> Option<&'t str> {
        matches!(self.peek().kind, Kind::Name).then(|| self.take().text)
    }

    pub(super) fn field(&mut self) -> Parsed<String> {
        match self.peek().kind {
            Kind::Name | Kind::Backquoted => Ok(self.take().text.trim_matches('`').to_owned()),
            _ => Err(self.expected("a field's name")),
        }
    }

    /// Takes `a.b.C {`, and gives the name. Only the brace tells it from a chain of fields.
    pub(super) fn message_name(&mut self) -> Option<String> {
        let mut ahead = *self;
        let mut name = ahead.name()?.to_owned();
        while ahead.eat(".") {
            name.extend([".", ahead.name()?]);
        }
        ahead.eat("{").then(|| *self = ahead).map(|()| name)
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        match self.peek() {
            Token { kind: Kind::End, .. } => self.fault(format!("expected {what}, found the end")),
            Token { text, .. } => self.fault(format!("expected {what}, found `{text}`")),
        }
    }

    pub(super) fn fault(&self, why: impl Into<String>) -> Fault {
        Fault::new(self.peek().at, why)
    }
}
