//! Runs a compiled expression.

use smallvec::SmallVec;

use super::{
    context::{Context, Error, NO_OVERLOAD, Outcome},
    fields, literal,
    node::{Loop, Member, Node, Op},
    operators,
    value::{Key, List, Map, Value},
};
use crate::rules::{
    budget::Stop,
    nanos::Nanos,
    pattern::{Invalid, Pattern},
};

/// A request's own pattern is held to less than a rule's.
const MAX_GIVEN_PATTERN_BYTES: usize = 16 << 10;

struct Frame<'a, 'c> {
    context: &'c Context<'a>,
    this: Value<'a>,
    now: Nanos,
    /// Each value with the turn of a loop in which it was set.
    slots: SmallVec<[(u64, Value<'a>); 4]>,
    turn: u64,
    /// The latest pattern that was not known at start-up.
    pattern: Option<Box<(&'a str, Pattern)>>,
}

#[inline(always)]
pub(super) fn run<'a>(
    context: &Context<'a>,
    root: &'a Node,
    slots: usize,
    this: Value<'a>,
    now: Nanos,
) -> Outcome<Value<'a>> {
    let mut frame = Frame { context, this, now, slots: SmallVec::new(), turn: 1, pattern: None };
    if slots > 0 {
        frame.slots.resize(slots, (0, Value::Null));
    }
    frame.eval(root)
}

/// Folds the operands of `&&` or `||`. One that is `decisive` settles it, even beside an error.
struct Logic {
    decisive: bool,
    error: Option<Error>,
}

impl Logic {
    /// Tells whether the answer is settled.
    #[inline(always)]
    fn take(&mut self, operand: Outcome<Value<'_>>) -> Outcome<bool> {
        match operand {
            Ok(Value::Bool(flag)) => return Ok(flag == self.decisive),
            Err(Error::Stop(stop)) => return Err(stop.into()),
            other => self.error = self.error.or(Some(other.err().unwrap_or(NO_OVERLOAD))),
        }
        Ok(false)
    }

    #[inline(always)]
    fn finish<'a>(self, is_settled: bool) -> Outcome<Value<'a>> {
        match self.error {
            Some(error) if !is_settled => Err(error),
            _ => Ok(Value::Bool(self.decisive == is_settled)),
        }
    }
}

impl<'a> Frame<'a, '_> {
    /// Most nodes are leaves, which cost no call and no step.
    #[inline(always)]
    fn eval(&mut self, node: &'a Node) -> Outcome<Value<'a>> {
        match &node.op {
            Op::Constant(constant) => Ok(constant.value(self.context)),
            Op::This => Ok(self.this),
            Op::Variable(slot) => Ok(self.slots[*slot].1),
            _ => self.branch(node),
        }
    }

    fn branch(&mut self, node: &'a Node) -> Outcome<Value<'a>> {
        let context = self.context;
        context.budget.spend(1)?;
        match (&node.op, &node.args[..]) {
            (Op::Call(run), [only]) => run(context, &[self.eval(only)?]),
            (Op::Call(run), [left, right]) => run(context, &[self.eval(left)?, self.eval(right)?]),
            (Op::And | Op::Or, [left, right]) => {
                let mut logic = Logic { decisive: matches!(node.op, Op::Or), error: None };
                let is_settled = logic.take(self.eval(left))? || logic.take(self.eval(right))?;
                logic.finish(is_settled)
            }
            (Op::Conditional, [condition, then, otherwise]) => {
                let chosen = if self.condition(condition)? { then } else { otherwise };
                self.eval(chosen)
            }
            (Op::Select { member, is_test }, [operand]) => {
                select(context, self.eval(operand)?, member, *is_test)
            }
            (Op::Remembered { slot, owner, is_searched }, [inner]) => {
                let turn = owner.map_or(1, |owner| self.slots[owner].0);
                if self.slots[*slot].0 != turn {
                    self.slots[*slot] = (turn, self.remember(inner, *is_searched)?);
                }
                Ok(self.slots[*slot].1)
            }
            _ => self.rare(node),
        }
    }

    #[inline(never)]
    fn rare(&mut self, node: &'a Node) -> Outcome<Value<'a>> {
        let (context, count) = (self.context, node.args.len());
        match (&node.op, &node.args[..]) {
            (Op::Now, _) => Ok(Value::Timestamp(self.now)),
            (Op::Call(run), args) => {
                let args = args.iter().map(|arg| self.eval(arg));
                run(context, &args.collect::<Outcome<SmallVec<[_; 4]>>>()?)
            }
            (Op::Index, [of, key]) => operators::index(context, self.eval(of)?, self.eval(key)?),
            (Op::In, [item, of]) => {
                operators::is_in(context, self.eval(item)?, self.eval(of)?).map(Value::Bool)
            }
            (Op::Matches(pattern), [text]) => match self.eval(text)? {
                Value::String(text) => {
                    Ok(Value::Bool(pattern.is_match(text.as_bytes(), context.budget)?))
                }
                _ => Err(NO_OVERLOAD),
            },
            (Op::MatchesGiven, [text, pattern]) => match (self.eval(text)?, self.eval(pattern)?) {
                (Value::String(text), Value::String(source)) => self.matches(text, source),
                _ => Err(NO_OVERLOAD),
            },
            (Op::List, items) => {
                let items = context.collect(count, items.iter().map(|item| self.eval(item)))?;
                Ok(Value::List(List::Values(items)))
            }
            (Op::Map, parts) => {
                let entries =
                    parts.chunks_exact(2).map(|it| Ok([self.eval(&it[0])?, self.eval(&it[1])?]));
                Map::new(context.collect(count / 2, entries)?, context).map(Value::Map)
            }
            (Op::Message(id, fields), values) => {
                let values = context.collect(count, values.iter().map(|value| self.eval(value)))?;
                literal::message(context, context.schema.message(*id), fields, values)
            }
            (Op::Stages { slot }, stages) => {
                for stage in stages {
                    self.slots[*slot].1 = self.eval(stage)?;
                }
                Ok(self.slots[*slot].1)
            }
            (Op::Loop { kind, slot }, [range, body @ ..]) => match self.eval(range)? {
                Value::List(list) => self.each(*kind, *slot, list.len(), list.items(context), body),
                Value::Map(map) => {
                    let keys = map.entries(context).map(|entry| entry.map(|(key, _)| key));
                    self.each(*kind, *slot, map.len(context)?, keys, body)
                }
                _ => Err(NO_OVERLOAD),
            },
            _ => Err(NO_OVERLOAD),
        }
    }

    #[inline(always)]
    fn condition(&mut self, node: &'a Node) -> Outcome<bool> {
        match self.eval(node)? {
            Value::Bool(flag) => Ok(flag),
            _ => Err(NO_OVERLOAD),
        }
    }

    #[inline(never)]
    fn remember(&mut self, node: &'a Node, is_searched: bool) -> Outcome<Value<'a>> {
        let value = self.eval(node)?;
        let indexed = match value {
            Value::List(list) if is_searched && list.len() > 16 => {
                list.indexed(self.context).map(Value::List)
            }
            Value::Map(map) if is_searched && map.len(self.context)? > 8 => {
                map.indexed(self.context).map(Value::Map)
            }
            _ => Ok(value),
        };
        match indexed {
            // The item that cannot be read may never be asked for.
            Err(Error::Failed(_)) => Ok(value),
            indexed => indexed,
        }
    }

    #[inline(never)]
    fn each(
        &mut self,
        kind: Loop,
        slot: usize,
        count: usize,
        items: impl Iterator<Item = Outcome<Value<'a>>>,
        body: &'a [Node],
    ) -> Outcome<Value<'a>> {
        let enter = |frame: &mut Self, item: Outcome<Value<'a>>| {
            frame.turn += 1;
            item.map(|item| frame.slots[slot] = (frame.turn, item))
        };
        match (kind, body) {
            (Loop::All | Loop::Exists, [predicate]) => {
                let mut logic = Logic { decisive: kind == Loop::Exists, error: None };
                for item in items {
                    if logic.take(enter(self, item).and_then(|()| self.eval(predicate)))? {
                        return logic.finish(true);
                    }
                }
                logic.finish(false)
            }
            (Loop::ExistsOne, [predicate]) => {
                let mut found = 0;
                for item in items {
                    enter(self, item)?;
                    found += usize::from(self.condition(predicate)?);
                }
                Ok(Value::Bool(found == 1))
            }
            (Loop::Collect, [predicate, transform]) => {
                let mut kept = self.context.vector(count)?;
                for item in items {
                    enter(self, item)?;
                    if self.condition(predicate)? {
                        kept.push(self.eval(transform)?);
                    }
                }
                Ok(Value::List(List::Values(kept.into_bump_slice())))
            }
            _ => Err(NO_OVERLOAD),
        }
    }

    fn matches(&mut self, text: &str, source: &'a str) -> Outcome<Value<'a>> {
        let budget = self.context.budget;
        budget.spend_on_bytes(source.len())?;
        let known = match self.pattern.take().filter(|known| known.0 == source) {
            Some(known) => known,
            None if source.len() > MAX_GIVEN_PATTERN_BYTES => return Err(Stop::Exhausted.into()),
            None => match Pattern::given(source, budget) {
                Ok(pattern) => Box::new((source, pattern)),
                Err(Invalid::Syntax(why)) => return Err(Error::Failed(why)),
                Err(Invalid::TooLarge) => return Err(Stop::Exhausted.into()),
            },
        };
        Ok(Value::Bool(self.pattern.insert(known).1.is_match(text.as_bytes(), budget)?))
    }
}

#[inline(never)]
fn select<'a>(
    context: &Context<'a>,
    operand: Value<'a>,
    member: &Member,
    is_test: bool,
) -> Outcome<Value<'a>> {
    let (message, bytes, field) = match (operand, member) {
        (Value::Message(message, bytes), Member::Field(id, index)) if message.id == *id => {
            (message, bytes, &message.fields[*index])
        }
        (Value::Message(message, bytes), Member::Named(name)) => {
            context.budget.spend(message.fields.len() / 4)?;
            (message, bytes, fields::named(message, name).ok_or(operators::NO_FIELD)?)
        }
        (Value::Map(map), Member::Named(name)) => {
            return match map.get(Key::Text(name), context)? {
                found if is_test => Ok(Value::Bool(found.is_some())),
                found => found.ok_or(operators::NO_KEY),
            };
        }
        _ => return Err(NO_OVERLOAD),
    };
    match is_test {
        true => context.has(message, bytes, field).map(Value::Bool),
        false => context.field(message, bytes, field),
    }
}
