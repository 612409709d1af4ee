//! RE2's syntax, read into regex-syntax's tree. That crate's own parser would take `\w` for
//! Unicode, refuse `[\w-.]` and `a{,3}`, and find operators in `[a&&b]`.

use regex_syntax::hir::{Class, Dot, Hir, Look, Repetition};

use super::{
    Invalid, class,
    parser::{Flags, Parsed, Parser},
};
use crate::rules::budget::Budget;

/// RE2's limit on a count, and on the product of counts that are nested.
const MAX_COUNT: u32 = 1000;
/// The NFA's compiler recurses.
const MAX_GROUP_DEPTH: usize = 100;

/// An expression, with the most times that anything in it is written out by counts.
struct Piece {
    hir: Hir,
    copies: u32,
}

impl From<Hir> for Piece {
    fn from(hir: Hir) -> Self {
        Self { hir, copies: 1 }
    }
}

fn join(pieces: Vec<Piece>, how: fn(Vec<Hir>) -> Hir) -> Piece {
    let copies = pieces.iter().map(|piece| piece.copies).max().unwrap_or(1);
    Piece { hir: how(pieces.into_iter().map(|piece| piece.hir).collect()), copies }
}

pub(super) fn parse(source: &str, budget: &Budget) -> Parsed<Hir> {
    let mut parser = Parser { rest: source, budget, flags: Flags::default(), depth: 0 };
    let whole = parser.alternatives()?;
    match parser.rest.is_empty() {
        true => Ok(whole.hir),
        false => Err(Invalid::Syntax("a `)` closes no group")),
    }
}

impl Parser<'_> {
    fn alternatives(&mut self) -> Parsed<Piece> {
        let mut all = vec![self.sequence()?];
        while self.eat("|") {
            all.push(self.sequence()?);
        }
        // Joining them can go over all that is left, once for each group around them.
        self.budget.spend(100 * all.len())?;
        Ok(join(all, Hir::alternation))
    }

    fn sequence(&mut self) -> Parsed<Piece> {
        let (mut pieces, mut follows_repetition) = (Vec::new(), false);
        // `a*(?i)*` is a repetition of a repetition, so they can nest with no group.
        let mut stacked = 0;
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            let Some((min, max)) = self.repetition() else {
                let before = pieces.len();
                self.atom(&mut pieces)?;
                (follows_repetition, stacked) =
                    (false, if pieces.len() > before { 0 } else { stacked });
                continue;
            };
            if std::mem::replace(&mut follows_repetition, true) {
                return Err(Invalid::Syntax("a repetition is repeated"));
            }
            let Piece { hir, copies } =
                pieces.pop().ok_or(Invalid::Syntax("a repetition has nothing before it"))?;
            let copies = copies.saturating_mul(max.unwrap_or(min).max(1));
            if copies > MAX_COUNT || max.is_some_and(|max| max < min) {
                return Err(Invalid::Syntax("a count is out of order, or counts go past 1000"));
            }
            stacked += 1;
            if stacked > 3 {
                return Err(Invalid::TooLarge);
            }
            let hir = Hir::repetition(Repetition { min, max, greedy: true, sub: hir.into() });
            pieces.push(Piece { hir, copies });
        }
        self.budget.spend(10 * pieces.len())?;
        Ok(join(pieces, Hir::concat))
    }

    /// Whether it is greedy makes no difference to whether there is a match.
    fn repetition(&mut self) -> Option<(u32, Option<u32>)> {
        let counts = match () {
            _ if self.eat("*") => (0, None),
            _ if self.eat("+") => (1, None),
            _ if self.eat("?") => (0, Some(1)),
            _ => self.counts()?,
        };
        self.eat("?");
        Some(counts)
    }

    /// A brace that starts no `{n}`, `{n,}` or `{n,m}` is only a brace.
    fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        let inside = self.rest.strip_prefix('{')?;
        let length = inside.find(|c: char| !c.is_ascii_digit() && c != ',')?;
        let (inside, after) = inside.split_at(length);
        let count = |text: &str| {
            text.parse().ok().filter(|_| text.len() < 10 && (text == "0" || !text.starts_with('0')))
        };
        let counts = match inside.split_once(',') {
            None => (count(inside)?, count(inside)),
            Some((min, "")) => (count(min)?, None),
            Some((min, max)) => (count(min)?, Some(count(max)?)),
        };
        self.rest = after.strip_prefix('}')?;
        Some(counts)
    }

    /// Adds what comes next, which is nothing for `(?i)` and a piece for each character of `\Q…\E`.
    fn atom(&mut self, pieces: &mut Vec<Piece>) -> Parsed<()> {
        if self.eat("(") {
            pieces.extend(self.group()?);
            return Ok(());
        }
        if self.eat(r"\Q") {
            let quoted;
            (quoted, self.rest) = self.rest.split_once(r"\E").unwrap_or((self.rest, ""));
            for c in quoted.chars() {
                pieces.push(self.literal(c.into())?.into());
            }
            return Ok(());
        }
        let Flags { is_multiline, dot_matches_newline, .. } = self.flags;
        let hir = match () {
            _ if self.eat("^") => Hir::look(if is_multiline { Look::StartLF } else { Look::Start }),
            _ if self.eat("$") => Hir::look(if is_multiline { Look::EndLF } else { Look::End }),
            _ if self.eat(".") => {
                Hir::dot(if dot_matches_newline { Dot::AnyChar } else { Dot::AnyCharExceptLF })
            }
            _ if self.eat(r"\A") => Hir::look(Look::Start),
            _ if self.eat(r"\z") => Hir::look(Look::End),
            _ if self.eat(r"\b") => Hir::look(Look::WordAscii),
            _ if self.eat(r"\B") => Hir::look(Look::WordAsciiNegate),
            _ if self.eat(r"\C") => Hir::dot(Dot::AnyByte),
            _ if self.eat("[") => Hir::class(Class::Unicode(self.bracketed()?)),
            _ => match self.escaped_class()? {
                Some(class) => Hir::class(Class::Unicode(class)),
                None => self.character().and_then(|c| self.literal(c))?,
            },
        };
        pieces.push(hir.into());
        Ok(())
    }

    fn literal(&self, c: u32) -> Parsed<Hir> {
        Ok(Hir::class(Class::Unicode(self.fold(class::of(class::range(c, c)))?)))
    }

    /// What follows `(`. `None` if that only sets flags, for the rest of the group around it.
    fn group(&mut self) -> Parsed<Option<Piece>> {
        let outer = self.flags;
        if ["?=", "?!", "?<=", "?<!"].iter().any(|start| self.rest.starts_with(start)) {
            return Err(Invalid::Syntax("there is no look-ahead or look-behind"));
        } else if self.eat("?P<") || self.eat("?<") {
            let is_name = |name: &str| {
                !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_')
            };
            let named = self.rest.split_once('>').filter(|(name, _)| is_name(name));
            self.rest = named.ok_or(Invalid::Syntax("a group's name is not valid"))?.1;
        } else if self.eat("?") && self.set_flags()? == ')' {
            return Ok(None);
        }
        if self.depth == MAX_GROUP_DEPTH {
            return Err(Invalid::TooLarge);
        }
        self.depth += 1;
        let before = self.rest.len();
        let inside = self.alternatives()?;
        self.budget.spend(10 * (before - self.rest.len()))?;
        (self.depth, self.flags) = (self.depth - 1, outer);
        self.eat(")").then_some(Some(inside)).ok_or(Invalid::Syntax("a group has no `)`"))
    }

    /// Gives the `:` or `)` that ends them.
    fn set_flags(&mut self) -> Parsed<char> {
        let (mut is_on, mut is_complete) = (true, true);
        loop {
            let next = self.next();
            match next {
                Some('i') => self.flags.ignores_case = is_on,
                Some('m') => self.flags.is_multiline = is_on,
                Some('s') => self.flags.dot_matches_newline = is_on,
                Some('U') => {}
                Some('-') if is_on => is_on = false,
                Some(end @ (':' | ')')) if is_complete => return Ok(end),
                _ => return Err(Invalid::Syntax("`(?` takes only the flags i, m, s and U")),
            }
            is_complete = next != Some('-');
        }
    }
}
