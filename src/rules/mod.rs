//! The rule engine: `buf.validate`, and on request protoc-gen-validate and `field_behavior`.
//!
//! At start-up the options are read into [`declared`] rules, and those compile to a [`plan`] for
//! each message. A [`pass`] follows the plans over a request's wire bytes, within a [`budget`], and
//! hands each violation to the [`report`].

mod budget;
#[cfg(feature = "validate")]
mod cel;
mod choices;
pub(crate) mod declared;
mod describe;
mod gate;
mod judge;
mod mask;
mod names;
mod nanos;
#[cfg(not(feature = "validate"))]
mod no_cel;
#[cfg(feature = "__internals")]
pub(crate) mod official;
mod options;
mod pass;
pub(crate) mod pattern;
mod places;
pub(crate) mod plan;
mod records;
mod report;
pub(crate) mod scalar;
mod standard;
mod subject;
mod violation;

use std::sync::OnceLock;

use choices::Choices;
use declared::Dialect;
use judge::{Judge, Refusal};
use names::Inventory;
#[cfg(not(feature = "validate"))]
use no_cel as cel;
pub(crate) use options::Options;
use places::Places;
use plan::{Fault, Plans};

use crate::{
    model::Envelope,
    routes::{Route, Routes},
    schema::{BuildError, Field, Message, MessageId, Method, RuleName, Schema, findings::Findings},
};

/// The rules of an API, compiled.
#[derive(Debug, Default)]
pub(crate) struct Engine {
    calls: Rulebook,
    /// By message, for those that no call holds. Each is compiled when `validate` is first given that
    /// message, and has only the rules in and below it, so that the wait does not grow with the schema.
    others: Vec<OnceLock<Box<Rulebook>>>,
    /// By method index.
    is_report_only: Vec<bool>,
    /// By method index, whether `enforce_rules` names it.
    is_enforced: Vec<bool>,
    /// By method index, the field that its HTTP rule takes the body into.
    body_fields: Vec<Vec<usize>>,
    places: Places,
    options: Options,
}

/// The plans of some messages, and of all that those hold.
#[derive(Debug, Default)]
struct Rulebook {
    /// One for each dialect that is in force.
    plans: Vec<Plans>,
    choices: Choices,
}

impl Rulebook {
    fn compile(schema: &Schema, options: &Options, roots: &[MessageId]) -> Self {
        let plans: Vec<_> =
            options.dialects().map(|it| Plans::compile(schema, it, roots)).collect();
        Self { choices: Choices::settle(schema, &plans), plans }
    }

    fn faults(&self) -> impl Iterator<Item = &Fault> {
        self.plans.iter().flat_map(|plans| &plans.faults)
    }
}

impl Engine {
    pub fn compile(schema: &Schema, routes: &Routes, options: Options) -> Result<Self, BuildError> {
        if !options.legacy_rules {
            schema.warn_of_unchecked("validate", "turn on legacy_rules, or --legacy-rules");
        }
        schema.warn_of_rules_on_extensions();
        let methods = || schema.methods.iter();
        let responses = methods().filter(|_| cfg!(feature = "openapi")).map(|it| it.output);
        let roots: Vec<_> = methods().map(|it| it.input).chain(responses).collect();
        let body_field = |it| routes.primary(it).map(Route::body_field).unwrap_or_default().into();
        let engine = Self {
            calls: Rulebook::compile(schema, &options, &roots),
            others: schema.messages.iter().map(|_| OnceLock::new()).collect(),
            places: Places::read(schema).map_err(BuildError)?,
            body_fields: methods().map(body_field).collect(),
            is_report_only: options::named_methods(schema, "report-only", &options.report_only)?,
            is_enforced: options::named_methods(schema, "enforce-rules", &options.enforced)?,
            options,
        };
        engine.tell_of_faults(schema, routes)?;
        Ok(engine)
    }

    /// A rule that does not compile stops a server only if it would refuse one of its requests.
    fn tell_of_faults(&self, schema: &Schema, routes: &Routes) -> Result<(), BuildError> {
        let is_enforced = |it: &&Method| !self.is_report_only[it.index] && routes.is_chosen(it);
        let mut errors = Vec::new();
        for fault in self.calls.faults() {
            let mut takers = schema.methods.iter().filter(|method| fault.is_in(method.input));
            let warning = format!("some rules are left out: {}", fault.text);
            if takers.clone().any(|method| is_enforced(&method)) {
                errors.push(fault.text.as_str());
            } else if takers.next().is_some() {
                schema.warn(warning);
            } else {
                // Only the feature `openapi` compiles a response's rules this early. Turning on a
                // feature must not stop a strict server, so this is no warning of the schema's.
                tracing::warn!(target: "tonic_issues", "{warning}");
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(BuildError(errors.join("\n"))) }
    }

    /// The plans of a message, one for each dialect in which it has rules.
    pub fn plans_of(&self, message: &Message) -> impl Iterator<Item = &plan::Plan> + use<'_> {
        let id = message.id;
        self.calls.plans.iter().filter_map(move |plans| plans.get(id))
    }

    /// The rules whose issues can point at a field, or at its items.
    pub fn rules_at(&self, schema: &Schema, field: &Field) -> Vec<RuleName> {
        let mut rules =
            Inventory::of(schema, schema.message(field.owner)).fields.swap_remove(field.index);
        let held = schema.child(schema.element(field));
        rules.extend(held.into_iter().flat_map(|message| Inventory::of(schema, message).whole));
        rules.extend(self.places.rules_at(field).cloned());
        rules
    }

    /// The values of a field that pass all its rules, if those are listed and some do not.
    pub fn passing(&self, field: &Field) -> Option<impl Fn(&serde_json::Value) -> bool> {
        self.calls.choices.of(field, false).map(|passing| |value: &_| passing.contains(value))
    }

    /// Every rule of the schema.
    pub fn all_rules(&self, schema: &Schema) -> Vec<RuleName> {
        let all = schema.messages.iter().map(|message| Inventory::of(schema, message));
        all.flat_map(|it| it.fields.into_iter().flatten().chain(it.whole)).collect()
    }

    /// Whether a method with an update mask takes a resource that lacks what the rules ask for.
    pub fn respects_update_mask(&self) -> bool {
        self.options.respect_update_mask
    }

    /// Whether the method has rules that refuse requests even where the layer is passive.
    pub fn holds_when_passive(&self, schema: &Schema, method: &Method) -> bool {
        self.is_enforced[method.index]
            && !self.is_report_only[method.index]
            && self.has_rules(schema.message(method.input))
    }

    /// Whether a request has a rule in it or below it.
    pub fn has_rules(&self, request: &Message) -> bool {
        self.plans_of(request).next().is_some()
    }

    /// Checks a request. `findings` holds what was wrong with its JSON, and is reported with the rest.
    #[inline]
    pub fn check(
        &self,
        schema: &Schema,
        method: &Method,
        bytes: &[u8],
        findings: Findings,
    ) -> Result<(), Envelope> {
        let is_report_only = self.is_report_only.get(method.index) == Some(&true);
        let judge = self.judge(schema, &self.calls, schema.message(method.input), Some(method));
        if !is_report_only {
            return Ok(judge.run(bytes, findings)?);
        }
        judge.conclude(findings)?;
        if let Err(refusal) = judge.run(bytes, Findings::default()) {
            refusal.log(method, "the rules would refuse this request");
        }
        Ok(())
    }

    /// Checks any message, as a request to its first method if it has one. Nothing is only reported.
    pub fn validate(
        &self,
        schema: &Schema,
        message: &Message,
        bytes: &[u8],
        findings: Findings,
    ) -> Result<(), Envelope> {
        let book = self.book_of(schema, message)?;
        let method = schema.methods_taking(message).next();
        Ok(self.judge(schema, book, message, method).run(bytes, findings)?)
    }

    /// Logs what a response breaks. A field that a request must have need not be in it.
    pub fn audit(&self, schema: &Schema, method: &Method, bytes: &[u8]) {
        let output = schema.message(method.output);
        let outcome = self.book_of(schema, output).and_then(|book| {
            let mut judge = self.judge(schema, book, output, None);
            let of_requests = |plans: &Plans| plans.dialect == Dialect::FieldBehavior;
            judge.plans = judge.plans.split(of_requests).next().unwrap_or_default();
            judge.run(bytes, Findings::default())
        });
        if let Err(refusal) = outcome {
            refusal.log(method, "a response breaks its rules");
        }
    }

    fn book_of(&self, schema: &Schema, message: &Message) -> Result<&Rulebook, Refusal> {
        let book = if self.calls.plans.iter().all(|plans| plans.covers(message.id)) {
            &self.calls
        } else {
            let compile = || Box::new(Rulebook::compile(schema, &self.options, &[message.id]));
            self.others[message.id.0].get_or_init(compile)
        };
        let fault = book.faults().find(|fault| fault.is_in(message.id));
        fault.map_or(Ok(book), |fault| Err(Refusal::NoVerdict(fault.text.clone())))
    }

    #[inline]
    fn judge<'a>(
        &'a self,
        schema: &'a Schema,
        book: &'a Rulebook,
        root: &'a Message,
        method: Option<&Method>,
    ) -> Judge<'a> {
        Judge {
            schema,
            plans: &book.plans,
            choices: &book.choices,
            places: &self.places,
            options: &self.options,
            root,
            body_field: method.map_or(&[], |method| &self.body_fields[method.index]),
        }
    }
}

/// One expression on one message, for the fuzzer.
#[cfg(feature = "__internals")]
pub(crate) fn evaluate(
    schema: &Schema,
    message: &Message,
    source: &str,
    bytes: &[u8],
) -> Option<bool> {
    use crate::{schema::Kind, wire::Value};

    let origin = declared::Origin::Listed { list: "cel", index: 0 };
    let rule = declared::Cel {
        id: String::new(),
        message: String::new(),
        expression: source.into(),
        origin,
    };
    let rule =
        cel::Expression::compile(schema, subject::Subject::Message(message.id), &rule).ok()?;
    let this =
        subject::This::Value(Kind::Message(message.id), Value { bits: bytes.len() as u64, bytes });
    let budget = budget::Budget::new(budget::DEFAULT_VALUES / 10, bytes.len());
    let verdict = cel::Evaluator::default().judge(&rule, this, schema, &budget, false).ok()?;
    verdict.map_or(Some(true), |broken| broken.ok().map(|_| false))
}
