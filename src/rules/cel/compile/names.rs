//! What a name stands for: a variable, a type or a value of an enum.

use super::{Checked, Compiler, Typed};
use crate::rules::{
    cel::{
        node::{Member, Op},
        syntax::Expr,
        types::{Sort, Type},
        value::{Constant, Value},
    },
    declared::Origin,
};

const TYPES: [&str; 10] =
    ["bool", "bytes", "double", "int", "list", "map", "null_type", "string", "type", "uint"];

impl Compiler<'_> {
    /// `None` if nothing has this name.
    pub(super) fn name(&self, name: &str) -> Option<Checked> {
        let leaf = |op: Op, of: Type| Some(Ok(Typed { node: op.into(), of }));
        if let Some((_, slot, of)) = self.variables.iter().rfind(|(own, ..)| own == name) {
            return leaf(Op::Variable(*slot), of.clone());
        }
        match name.trim_start_matches('.') {
            "this" => leaf(Op::This, self.this.clone()),
            "now" => leaf(Op::Now, Sort::Timestamp.into()),
            "rules" => self.rules().map(Ok),
            "rule" => self.rule().map(Ok),
            name if TYPES.contains(&name) || self.schema.message_named(name).is_some() => {
                leaf(Op::Constant(Constant::Type(name.into())), Sort::Type.into())
            }
            name => {
                let (owner, value) = name.rsplit_once('.')?;
                let value = self.schema.pool.get_enum_by_name(owner)?.get_value_by_name(value)?;
                leaf(
                    Op::Constant(Constant::Plain(Value::Int(value.number().into()))),
                    Sort::Int.into(),
                )
            }
        }
    }

    /// The dotted name that a chain of selections spells, unless it starts at a variable.
    pub(super) fn qualified_name(&self, expr: &Expr) -> Option<String> {
        match expr {
            Expr::Ident(root)
                if root == "this" || self.variables.iter().any(|it| it.0 == *root) =>
            {
                None
            }
            Expr::Ident(root) => Some(root.clone()),
            Expr::Select(select) => {
                Some(format!("{}.{}", self.qualified_name(&select.operand)?, select.field))
            }
            _ => None,
        }
    }

    /// For a predefined rule, all the standard rules that it stands among.
    fn rules(&self) -> Option<Typed> {
        let Origin::Predefined { rules_name, rules, .. } = self.origin else {
            return None;
        };
        let id = self.schema.message_named(rules_name)?.id;
        Some(Typed::constant(Constant::Message(id, rules.as_slice().into()), Type::Message(id)))
    }

    /// For a predefined rule, the value that it was given.
    fn rule(&self) -> Option<Typed> {
        let (Origin::Predefined { number, .. }, rules) = (self.origin, self.rules()?) else {
            return None;
        };
        let Type::Message(id) = rules.of else {
            return None;
        };
        let field = self.schema.message(id).field_numbered(*number)?;
        let op = Op::Select { member: Member::Field(id, field.index), is_test: false };
        Some(self.node(op, vec![rules], Type::of_field(self.schema, field)))
    }
}
