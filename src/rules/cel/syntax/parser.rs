//! Makes the tree of the tokens, by precedence climbing.

use super::{
    cursor::Cursor,
    fault::Parsed,
    scanner::{Kind, Token},
    tree::{Call, Expr, Literal, Select},
};

/// Of brackets and conditionals, for which the parser recurses.
const MAX_NESTING: usize = 100;
/// Of the tree, over which the compiler and the evaluator recurse.
const MAX_HEIGHT: usize = 500;
/// `a + b + c` and `a.f().g()` grow with no nesting, so they are cut into stages of this height.
const STAGE_HEIGHT: usize = 200;

/// The binary operators, from the loosest to the tightest.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&&"], &["<", "<=", ">", ">=", "==", "!=", "in"], &["+", "-"], &["*", "/", "%"]];

/// These may name a field or a method, but no variable or function.
const RESERVED: &str = "as break const continue else for function if import let loop namespace \
                        package return var void while";

pub(super) fn parse(tokens: &[Token<'_>]) -> Parsed<Expr> {
    let mut parser = Parser { tokens: Cursor(tokens), nesting: 0 };
    let root = parser.expr()?;
    match parser.tokens.peek().kind {
        Kind::End => Ok(root),
        _ => Err(parser.tokens.expected("an operator or the end")),
    }
}

struct Parser<'t> {
    tokens: Cursor<'t>,
    nesting: usize,
}

/// Operations that each take the result of the one before.
#[derive(Default)]
struct Chain {
    stages: Vec<Expr>,
}

impl Chain {
    /// Gives what the next operation takes, where `last` is the one before it.
    fn extend(&mut self, last: Expr) -> Expr {
        if last.height() < STAGE_HEIGHT {
            return last;
        }
        self.stages.push(last);
        Expr::Previous
    }
}

impl Parser<'_> {
    fn expr(&mut self) -> Parsed<Expr> {
        if self.nesting > MAX_NESTING {
            let why = format!("expected at most {MAX_NESTING} levels of nesting");
            return Err(self.tokens.fault(why));
        }
        self.nesting += 1;
        let mut expr = self.binary(0)?;
        if self.tokens.eat("?") {
            let then = self.binary(0)?;
            self.tokens.expect(":")?;
            let otherwise = self.expr()?;
            expr = self.call("_?_:_", None, vec![expr, then, otherwise])?;
        }
        self.nesting -= 1;
        Ok(expr)
    }

    /// Operands, joined by the operators of this level and of tighter ones.
    fn binary(&mut self, loosest: usize) -> Parsed<Expr> {
        let (mut left, mut chain) = (self.unary()?, Chain::default());
        loop {
            let symbol = self.tokens.peek().text;
            let Some(level) = (loosest..LEVELS.len()).find(|at| LEVELS[*at].contains(&symbol))
            else {
                return self.end(chain, left);
            };
            let mut operands = vec![chain.extend(left)];
            while (operands.len() == 1 || matches!(symbol, "&&" | "||")) && self.tokens.eat(symbol)
            {
                operands.push(self.binary(level + 1)?);
            }
            let name = if symbol == "in" { "@in".to_owned() } else { format!("_{symbol}_") };
            left = self.balanced(&name, operands)?;
        }
    }

    /// A run of `&&` or of `||` may be grouped in any way, and this way keeps the tree low.
    fn balanced(&self, name: &str, operands: Vec<Expr>) -> Parsed<Expr> {
        match <[Expr; 1]>::try_from(operands) {
            Ok([only]) => Ok(only),
            Err(mut left) => {
                let right = left.split_off(left.len().div_ceil(2));
                self.call(name, None, vec![self.balanced(name, left)?, self.balanced(name, right)?])
            }
        }
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let (symbol, name) = match self.tokens.peek().text {
            "!" => ("!", "!_"),
            "-" if !self.is_at_signed_number() => ("-", "-_"),
            _ => return self.member(),
        };
        // Each pair cancels out.
        let mut is_odd = false;
        while self.tokens.eat(symbol) {
            is_odd = !is_odd;
        }
        let operand = self.member()?;
        if is_odd { self.call(name, None, vec![operand]) } else { Ok(operand) }
    }

    fn member(&mut self) -> Parsed<Expr> {
        let (mut expr, mut chain) = (self.primary()?, Chain::default());
        loop {
            expr = if self.tokens.eat(".") {
                self.field_or_method(chain.extend(expr).into())?
            } else if self.tokens.eat("[") {
                let index = self.expr()?;
                self.tokens.expect("]")?;
                self.call("_[_]", None, vec![chain.extend(expr), index])?
            } else {
                return self.end(chain, expr);
            };
        }
    }

    fn field_or_method(&mut self, operand: Box<Expr>) -> Parsed<Expr> {
        let is_plain = matches!(self.tokens.peek().kind, Kind::Name);
        let field = self.tokens.field()?;
        if is_plain && self.tokens.eat("(") {
            let args = self.items(")", Self::expr)?;
            return self.call(&field, Some(operand), args);
        }
        self.bounded(Expr::Select(Select { operand, field }))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let expr = if self.tokens.eat("(") {
            let inner = self.expr()?;
            return self.tokens.expect(")").map(|()| inner);
        } else if self.tokens.eat("[") {
            Expr::List(self.items("]", Self::expr)?)
        } else if self.tokens.eat("{") {
            Expr::Map(self.items("}", Self::map_entry)?)
        } else if self.tokens.peek().text == "." || matches!(self.tokens.peek().kind, Kind::Name) {
            return self.named();
        } else {
            Expr::Literal(self.literal()?)
        };
        self.bounded(expr)
    }

    /// A variable, a call of a function, or a message.
    fn named(&mut self) -> Parsed<Expr> {
        let dot = if self.tokens.eat(".") { "." } else { "" };
        if let Some(name) = self.tokens.message_name() {
            let fields = self.items("}", Self::field_entry)?;
            return self.bounded(Expr::Message(format!("{dot}{name}"), fields));
        }
        let start = self.tokens;
        let name = self.tokens.name().ok_or_else(|| start.expected("a name"))?;
        if RESERVED.split(' ').any(|word| word == name) {
            return Err(start.expected("a name that is not reserved"));
        }
        let name = format!("{dot}{name}");
        if !self.tokens.eat("(") {
            return Ok(Expr::Ident(name));
        }
        let args = self.items(")", Self::expr)?;
        self.call(&name, None, args)
    }

    fn is_at_signed_number(&self) -> bool {
        let mut ahead = self.tokens;
        ahead.eat("-")
            && matches!(ahead.peek().kind, Kind::Int(_) | Kind::Literal(Literal::Double(_)))
    }

    /// The sign is part of a number, or the least int could not be written.
    fn literal(&mut self) -> Parsed<Literal> {
        let is_negative = self.is_at_signed_number() && self.tokens.eat("-");
        let start = self.tokens;
        match &self.tokens.take().kind {
            Kind::Int(size) => {
                let number = if is_negative { -i128::from(*size) } else { i128::from(*size) };
                let number = number.try_into().map(Literal::Int);
                number.map_err(|_| start.expected("a number that fits an int"))
            }
            Kind::Literal(Literal::Double(size)) if is_negative => Ok(Literal::Double(-size)),
            Kind::Literal(literal) => Ok(literal.clone()),
            _ => Err(start.expected("a value")),
        }
    }

    fn map_entry(&mut self) -> Parsed<[Expr; 2]> {
        let key = self.expr()?;
        self.tokens.expect(":")?;
        Ok([key, self.expr()?])
    }

    fn field_entry(&mut self) -> Parsed<(String, Expr)> {
        let field = self.tokens.field()?;
        self.tokens.expect(":")?;
        Ok((field, self.expr()?))
    }

    /// What stands between commas, up to the closing bracket.
    fn items<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        // Except in a call, a comma may come last, and even alone.
        let may_trail = close != ")";
        let mut items = Vec::new();
        if may_trail && self.tokens.eat(",") {
            return self.tokens.expect(close).map(|()| items);
        }
        while !((may_trail || items.is_empty()) && self.tokens.eat(close)) {
            items.push(item(self)?);
            if self.tokens.eat(close) {
                break;
            } else if !self.tokens.eat(",") {
                return Err(self.tokens.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    fn call(&self, name: &str, target: Option<Box<Expr>>, args: Vec<Expr>) -> Parsed<Expr> {
        self.bounded(Expr::Call(Call { name: name.to_owned(), target, args }))
    }

    fn end(&self, Chain { mut stages }: Chain, last: Expr) -> Parsed<Expr> {
        if stages.is_empty() {
            return Ok(last);
        }
        stages.push(last);
        self.bounded(Expr::Stages(stages))
    }

    fn bounded(&self, expr: Expr) -> Parsed<Expr> {
        if expr.height() > MAX_HEIGHT {
            let why =
                format!("expected at most {MAX_HEIGHT} operations, each inside the one before");
            return Err(self.tokens.fault(why));
        }
        Ok(expr)
    }
}
