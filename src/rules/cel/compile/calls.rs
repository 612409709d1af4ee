//! Calls: of macros, of the operators that need not evaluate all their operands, and of functions.

use super::{Checked, Compiler, Fault, Typed};
use crate::rules::{
    cel::{
        context::Error,
        format,
        functions::{self, Function},
        node::{Loop, Op},
        syntax::{Call, Expr},
        time,
        types::{BOOL, DYN, Sort, Type},
        value::{Constant, Value},
    },
    pattern::Pattern,
};

impl Compiler<'_> {
    pub(super) fn call(&mut self, call: &Call) -> Checked {
        let name = call.name.trim_start_matches('.');
        let target = call.target.as_deref();
        let args: Vec<_> = call.args.iter().collect();
        match (target, name, &args[..]) {
            (None, "has", [Expr::Select(select)]) => self.select(select, true),
            (None, "has", [Expr::Stages(stages)])
                if matches!(stages[..], [.., Expr::Select(_)]) =>
            {
                self.stages(stages, true)
            }
            (None, "has", _) => Err("`has` takes one field, as in has(this.name)".into()),
            (
                Some(range),
                "all" | "exists" | "exists_one" | "filter" | "map",
                [variable, body @ ..],
            ) if body.len() == 1 || (name == "map" && body.len() == 2) => {
                self.each(name, range, variable, body)
            }
            (Some(Expr::Ident(root)), "quote", _)
                if root == "strings" && self.name(root).is_none() =>
            {
                let args = self.all(args.into_iter())?;
                self.operation("strings.quote", false, args)
            }
            _ => {
                let args = self.all(target.into_iter().chain(args))?;
                self.operation(name, target.is_some(), args)
            }
        }
    }

    fn each(&mut self, name: &str, range: &Expr, variable: &Expr, body: &[&Expr]) -> Checked {
        let Expr::Ident(variable) = variable else {
            return Err(format!("the first argument of `{name}` has to be a name").into());
        };
        let range = self.expr(range)?;
        let item = match &range.of {
            Type::List(item) | Type::Map(item, _) => (**item).clone(),
            Type::Simple(Sort::Dyn) => DYN,
            _ => return Err(self.mismatch(name, &[range])),
        };
        let slot = self.slots;
        self.slots += 1;
        self.variables.push((variable.clone(), slot, item.clone()));
        let body = self.all(body.iter().copied());
        self.variables.pop();

        let mut body = body?;
        match (name, body.len()) {
            ("filter", _) => body.push(Typed { node: Op::Variable(slot).into(), of: item }),
            ("map", 1) => body.insert(0, Typed::constant(Constant::Plain(Value::Bool(true)), BOOL)),
            _ => {}
        }
        let (kind, of) = match (name, &body[..]) {
            (_, [condition, ..]) if !condition.of.may_be(Sort::Bool) => {
                let found = condition.of.name(self.schema);
                return Err(format!("the condition of `{name}` is {found}, and not a bool").into());
            }
            (_, [_, kept]) => (Loop::Collect, Type::List(kept.of.clone().into())),
            ("all", _) => (Loop::All, BOOL),
            ("exists", _) => (Loop::Exists, BOOL),
            _ => (Loop::ExistsOne, BOOL),
        };
        body.insert(0, range);
        Ok(self.node(Op::Loop { kind, slot }, body, of))
    }

    fn operation(&self, name: &str, is_method: bool, mut args: Vec<Typed>) -> Checked {
        let types: Vec<_> = args.iter().map(|arg| &arg.of).collect();
        let is_bool = |of: &Type| of.may_be(Sort::Bool);
        let is_number = |of: &Type| of.compares_with(&Sort::Int.into()) && of.sort() != Sort::Null;
        let (op, of) = match (name, &types[..]) {
            ("_&&_", [a, b]) if is_bool(a) && is_bool(b) => (Op::And, BOOL),
            ("_||_", [a, b]) if is_bool(a) && is_bool(b) => (Op::Or, BOOL),
            ("_?_:_", [condition, a, b]) if is_bool(condition) => {
                (Op::Conditional, (*a).clone().join((*b).clone()))
            }
            ("_[_]", [Type::List(item), at]) if is_number(at) => (Op::Index, (**item).clone()),
            ("_[_]", [Type::Map(key, value), at]) if key.compares_with(at) => {
                (Op::Index, (**value).clone())
            }
            ("_[_]", [Type::Simple(Sort::Dyn), _]) => (Op::Index, DYN),
            ("@in", [sought, Type::List(item) | Type::Map(item, _)])
                if item.compares_with(sought) =>
            {
                (Op::In, BOOL)
            }
            ("@in", [_, Type::Simple(Sort::Dyn)]) => (Op::In, BOOL),
            ("matches", [text, pattern])
                if text.may_be(Sort::String) && pattern.may_be(Sort::String) =>
            {
                let Some(source) = args.last().and_then(Typed::as_text) else {
                    return Ok(self.node(Op::MatchesGiven, args, BOOL));
                };
                let pattern = Pattern::declared(source)?;
                args.pop();
                (Op::Matches(pattern), BOOL)
            }
            ("_==_" | "_!=_", [a, b]) if !a.compares_with(b) => {
                return Err(self.mismatch(name, &args));
            }
            ("_&&_" | "_||_" | "_?_:_" | "_[_]" | "@in" | "matches", _) => {
                return Err(self.mismatch(name, &args));
            }
            _ => return self.function(name, is_method, args),
        };
        Ok(self.node(op, args, of))
    }

    fn function(&self, name: &str, is_method: bool, args: Vec<Typed>) -> Checked {
        let found = if is_method { functions::method(name) } else { functions::global(name) };
        let Function { signatures, run } = found.ok_or_else(|| match functions::method(name) {
            Some(_) => format!("`{name}` is a method: write value.{name}(…)"),
            None => format!("the function `{name}` is not known"),
        })?;
        let takes = |sorts: &[Sort]| {
            sorts.len() == args.len()
                && args.iter().zip(sorts).all(|(arg, sort)| arg.of.may_be(*sort))
        };
        let results = signatures.iter().filter(|(sorts, _)| takes(sorts));
        let result = results.map(|(_, result)| Type::from(*result)).reduce(Type::join);
        let is_scalar = |of: &Type| !matches!(of.sort(), Sort::List | Sort::Map | Sort::Message);

        // What a signature cannot say, because it is about what a list holds.
        let of = match (name, result, &args.iter().map(|arg| &arg.of).collect::<Vec<_>>()[..]) {
            ("_+_", _, [a @ Type::List(_), b @ Type::List(_)]) => {
                Some((*a).clone().join((*b).clone()))
            }
            ("split", Some(_), _) => Some(Type::List(Type::from(Sort::String).into())),
            ("join", _, [Type::List(item), ..]) if !item.may_be(Sort::String) => None,
            ("unique", _, [Type::List(item)]) if !is_scalar(item) => None,
            (_, result, _) => result,
        };
        let of = of.ok_or_else(|| self.mismatch(name, &args))?;
        self.check_literals(name, &args)?;
        let texts: Vec<_> = args.iter().filter_map(Typed::as_text).map(str::to_owned).collect();
        let called = self.node(Op::Call(run), args, of);
        match (name, &texts[..], self.fold(&called.node)) {
            ("timestamp" | "duration", [text], Some(Err(Error::Failed(_)))) => {
                Err(format!("'{text}' is no {name}").into())
            }
            _ => Ok(called),
        }
    }

    /// Names that are written as strings are names all the same.
    fn check_literals(&self, name: &str, args: &[Typed]) -> Checked<()> {
        let [first, second] = args else {
            return Ok(());
        };
        match (&first.of, second.as_text()) {
            (Type::Message(id), Some(field)) if name == "getField" => {
                self.field(*id, field).map(drop)
            }
            _ if name == "format" => {
                let count = match &second.node.op {
                    Op::List => Some(second.node.args.len()),
                    Op::Constant(Constant::List(items)) => Some(items.len()),
                    _ => None,
                };
                let item = if let Type::List(item) = &second.of { item } else { &DYN };
                Ok(first.as_text().map_or(Ok(()), |text| format::check(text, count, item))?)
            }
            (_, Some(zone)) if name != "getField" && name.starts_with("get") => {
                match time::offset(zone, 0) {
                    Ok(_) => Ok(()),
                    Err(_) => Err(format!("'{zone}' is no time zone").into()),
                }
            }
            _ => Ok(()),
        }
    }

    fn mismatch(&self, name: &str, args: &[Typed]) -> Fault {
        let types: Vec<_> = args.iter().map(|arg| arg.of.name(self.schema)).collect();
        let name = match name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            true => name.to_owned(),
            false => name.replace(['_', '@'], ""),
        };
        format!("`{name}` does not take ({})", types.join(", ")).into()
    }
}
