//! Checks the names and types of a parsed expression, and makes its nodes.
//!
//! An operation is a type error only if it can never succeed. So `uint > 5` and a list of mixed
//! types pass, as they do in the official libraries that check types only when a rule runs.

mod calls;
mod names;

use bumpalo::Bump;

use super::{
    context::{Context, Error},
    eval, fields,
    node::{Member, Node, Op},
    syntax::{self, Expr, Literal, Select},
    types::{BOOL, DYN, Sort, Type},
    value::{Constant, Value},
};
use crate::{
    rules::{
        budget::Budget,
        declared::{Cel, Origin},
        nanos::Nanos,
        subject::Subject,
    },
    schema::{Field, Kind, Known, Schema, Shape},
};

struct Typed {
    node: Node,
    of: Type,
}

enum Fault {
    NoField { name: String, message: String },
    Other(String),
}

impl<T: Into<String>> From<T> for Fault {
    fn from(why: T) -> Self {
        Self::Other(why.into())
    }
}

type Checked<T = Typed> = Result<T, Fault>;

struct Compiler<'a> {
    schema: &'a Schema,
    this: Type,
    origin: &'a Origin,
    /// The loop variables in scope, innermost last, each with its slot.
    variables: Vec<(String, usize, Type)>,
    slots: usize,
    /// What the stage that is being compiled goes on from.
    previous: Option<Typed>,
}

/// The root node, and how many slots its loops take.
pub(super) fn rule(
    schema: &Schema,
    subject: Subject<'_>,
    rule: &Cel,
) -> Result<(Node, usize), String> {
    let this = match subject {
        Subject::Message(id) => Type::of_kind(schema, Kind::Message(id)),
        Subject::Value(kind) => Type::of_kind(schema, kind),
        Subject::Collection(field) => Type::of_field(schema, field),
    };
    let mut compiler = Compiler {
        schema,
        this,
        origin: &rule.origin,
        variables: Vec::new(),
        slots: 0,
        previous: None,
    };
    let tree = syntax::parse(&rule.expression).map_err(Fault::Other);
    let root = tree.and_then(|tree| compiler.expr(&tree)).and_then(|root| {
        match root.of.may_be(Sort::Bool) || root.of.may_be(Sort::String) {
            true => Ok(root.node),
            false => {
                Err(format!("it gives {}, and not a bool or a string", root.of.name(schema)).into())
            }
        }
    });
    match root {
        Ok(root) => Ok((root, compiler.slots)),
        Err(Fault::NoField { name, message }) => {
            Err(format!("the rule `{}` reads `{name}`, which is no field of {message}", rule.id))
        }
        Err(Fault::Other(why)) => Err(format!("a rule does not compile: in `{}`, {why}", rule.id)),
    }
}

impl Typed {
    fn constant(constant: Constant, of: impl Into<Type>) -> Self {
        Self { node: Op::Constant(constant).into(), of: of.into() }
    }

    fn as_text(&self) -> Option<&str> {
        match &self.node.op {
            Op::Constant(Constant::String(text)) => Some(text),
            _ => None,
        }
    }
}

impl Compiler<'_> {
    fn expr(&mut self, expr: &Expr) -> Checked {
        match expr {
            Expr::Literal(value) => Ok(literal(value)),
            Expr::Ident(name) => {
                self.name(name).unwrap_or_else(|| Err(format!("`{name}` is not known").into()))
            }
            Expr::Select(select) => {
                match self.qualified_name(expr).and_then(|name| self.name(&name)) {
                    Some(named) => named,
                    None => self.select(select, false),
                }
            }
            Expr::Call(call) => self.call(call),
            Expr::List(items) => {
                let items = self.all(items.iter())?;
                let of = Type::List(common_type(items.iter()).into());
                Ok(self.node(Op::List, items, of))
            }
            Expr::Map(entries) => self.map(entries),
            Expr::Message(name, entries) => self.message(name, entries),
            Expr::Stages(stages) => self.stages(stages, false),
            Expr::Previous => self.previous(),
        }
    }

    /// With `is_test`, it gives whether the field at the chain's end is set.
    fn stages(&mut self, stages: &[Expr], is_test: bool) -> Checked {
        let (slot, mut nodes) = (self.slots, Vec::new());
        self.slots += 1;
        for (at, stage) in stages.iter().enumerate() {
            let mut stage = match stage {
                Expr::Select(select) if is_test && at + 1 == stages.len() => {
                    self.select(select, true)?
                }
                _ => self.expr(stage)?,
            };
            // A constant is handed on as it is, so that the next stage can be folded too.
            if !matches!(stage.node.op, Op::Constant(_)) {
                nodes.push(std::mem::replace(&mut stage.node, Op::Variable(slot).into()));
            }
            self.previous = Some(stage);
        }
        let last = self.previous()?;
        Ok(match nodes.is_empty() {
            true => last,
            false => Typed { node: Node { op: Op::Stages { slot }, args: nodes }, of: last.of },
        })
    }

    fn previous(&mut self) -> Checked {
        self.previous.take().ok_or_else(|| "a chain has no start".into())
    }

    fn all<'e>(&mut self, exprs: impl Iterator<Item = &'e Expr>) -> Checked<Vec<Typed>> {
        exprs.map(|expr| self.expr(expr)).collect()
    }

    /// Makes a node, or its value if all that it takes is constant.
    fn node(&self, op: Op, args: Vec<Typed>, of: Type) -> Typed {
        let node = Node { op, args: args.into_iter().map(|arg| arg.node).collect() };
        match self.fold(&node) {
            Some(Ok(constant)) => Typed::constant(constant, of),
            // An error may yet be absorbed, or never be reached.
            _ => Typed { node, of },
        }
    }

    fn fold(&self, node: &Node) -> Option<Result<Constant, Error>> {
        let is_constant = |arg: &Node| matches!(arg.op, Op::Constant(_));
        if matches!(node.op, Op::Loop { .. }) || !node.args.iter().all(is_constant) {
            return None;
        }
        let (arena, budget) = (Bump::new(), Budget::ample());
        let context = Context::new(self.schema, &arena, &budget, true);
        let value = eval::run(&context, node, 0, Value::Null, Nanos(0));
        value.map(|value| Constant::of(value, &context)).transpose()
    }

    fn select(&mut self, select: &Select, is_test: bool) -> Checked {
        let operand = self.expr(&select.operand)?;
        let named = Member::Named(select.field.as_str().into());
        let (member, of) = match &operand.of {
            Type::Message(id) => {
                let field = self.field(*id, &select.field)?;
                (Member::Field(*id, field.index), Type::of_field(self.schema, field))
            }
            Type::Map(key, value) if key.may_be(Sort::String) => (named, (**value).clone()),
            Type::Simple(Sort::Dyn) => (named, DYN),
            other => {
                return Err(
                    format!("{} has no field `{}`", other.name(self.schema), select.field).into()
                );
            }
        };
        Ok(self.node(
            Op::Select { member, is_test },
            vec![operand],
            if is_test { BOOL } else { of },
        ))
    }

    fn map(&mut self, entries: &[[Expr; 2]]) -> Checked {
        let parts = self.all(entries.iter().flatten())?;
        let is_key = |key: &&Typed| {
            [Sort::String, Sort::Int, Sort::Uint, Sort::Bool].iter().any(|it| key.of.may_be(*it))
        };
        if let Some(key) = parts.iter().step_by(2).find(|key| !is_key(key)) {
            return Err(format!("{} cannot be a map's key", key.of.name(self.schema)).into());
        }
        let [key, value] = [0, 1].map(|first| common_type(parts.iter().skip(first).step_by(2)));
        Ok(self.node(Op::Map, parts, Type::Map(key.into(), value.into())))
    }

    fn message(&mut self, name: &str, entries: &[(String, Expr)]) -> Checked {
        let message = self.schema.message_named(name.trim_start_matches('.'));
        let id = message.ok_or_else(|| format!("`{name}` is no message: give its full name"))?.id;
        let (mut fields, mut values) = (Vec::new(), Vec::new());
        for (key, value) in entries {
            let (value, field) = (self.expr(value)?, self.field(id, key)?);
            if !self.fits(field, &value.of) {
                let found = value.of.name(self.schema);
                return Err(format!("{name}.{key} cannot be set to {found}").into());
            }
            fields.push(field.index);
            values.push(value);
        }
        Ok(self.node(
            Op::Message(id, fields),
            values,
            Type::of_kind(self.schema, Kind::Message(id)),
        ))
    }

    fn fits(&self, field: &Field, value: &Type) -> bool {
        let wanted = Type::of_field(self.schema, field);
        let takes_null = match field.kind {
            Kind::Enum(id) => self.schema.enumeration(id).is_null,
            Kind::Message(id) => {
                !matches!(self.schema.message(id).known, Known::Struct | Known::ListValue)
            }
            _ => false,
        };
        match value.sort() {
            Sort::Null => takes_null && field.shape == Shape::Single,
            _ => value.may_be(wanted.sort()) && value.compares_with(&wanted),
        }
    }
}

impl<'a> Compiler<'a> {
    fn field(&self, id: crate::schema::MessageId, name: &str) -> Checked<&'a Field> {
        let message = self.schema.message(id);
        fields::named(message, name).ok_or_else(|| Fault::NoField {
            name: name.to_owned(),
            message: message.descriptor.full_name().to_owned(),
        })
    }
}

fn common_type<'t>(values: impl Iterator<Item = &'t Typed>) -> Type {
    values.map(|value| value.of.clone()).reduce(Type::join).unwrap_or(DYN)
}

fn literal(value: &Literal) -> Typed {
    let plain = |value, sort: Sort| Typed::constant(Constant::Plain(value), sort);
    match value {
        Literal::Null => plain(Value::Null, Sort::Null),
        Literal::Bool(flag) => plain(Value::Bool(*flag), Sort::Bool),
        Literal::Int(number) => plain(Value::Int(*number), Sort::Int),
        Literal::Uint(number) => plain(Value::Uint(*number), Sort::Uint),
        Literal::Double(number) => plain(Value::Double(*number), Sort::Double),
        Literal::String(text) => {
            Typed::constant(Constant::String(text.as_str().into()), Sort::String)
        }
        Literal::Bytes(bytes) => {
            Typed::constant(Constant::Bytes(bytes.as_slice().into()), Sort::Bytes)
        }
    }
}
