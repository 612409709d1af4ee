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

use budget::{Budget, Stop};
use choices::Choices;
use names::Inventory;
#[cfg(not(feature = "validate"))]
use no_cel as cel;
pub(crate) use options::Options;
use pass::Pass;
use places::Places;
use plan::Plans;
use report::Reporter;

use crate::{
    model::{Envelope, Issue, http, text},
    routes::{Route, Routes},
    schema::{BuildError, Field, Message, Method, RuleName, Schema, findings::Findings},
};

/// How many of its issues the log of a call that is only reported lists.
const LOGGED_ISSUES: usize = 20;

/// The rules of an API, compiled.
#[derive(Debug, Default)]
pub(crate) struct Engine {
    /// One for each dialect that is in force.
    plans: Vec<Plans>,
    /// By method index.
    is_report_only: Vec<bool>,
    /// By method index, the field that its HTTP rule takes the body into.
    body_fields: Vec<Vec<usize>>,
    choices: Choices,
    places: Places,
    options: Options,
}

enum Refusal {
    Envelope(Envelope),
    /// A rule failed as it ran, which is the schema's fault.
    NoVerdict(String),
}

impl<T: Into<Envelope>> From<T> for Refusal {
    fn from(fault: T) -> Self {
        Self::Envelope(fault.into())
    }
}

impl Engine {
    pub fn compile(schema: &Schema, routes: &Routes, options: Options) -> Result<Self, BuildError> {
        if !options.legacy_rules {
            schema.warn_of_unchecked("validate", "turn on legacy_rules, or --legacy-rules");
        }
        schema.warn_of_rules_on_extensions();
        let requests: Vec<_> = schema.methods.iter().map(|method| method.input).collect();
        let described = schema.methods.iter().filter(|_| cfg!(feature = "openapi"));
        let responses: Vec<_> = described.map(|method| method.output).collect();
        let compile = |dialect| Plans::compile(schema, dialect, &requests, &responses);
        let plans: Vec<_> =
            options.dialects().map(compile).collect::<Result<_, _>>().map_err(BuildError)?;
        Ok(Self {
            choices: Choices::settle(schema, &plans),
            places: Places::read(schema).map_err(BuildError)?,
            plans,
            body_fields: schema
                .methods
                .iter()
                .map(|it| routes.primary(it).map(Route::body_field).unwrap_or_default().into())
                .collect(),
            is_report_only: options.report_only_methods(schema)?,
            options,
        })
    }

    /// The plans of a message, one for each dialect in which it has rules.
    pub fn plans_of(&self, message: &Message) -> impl Iterator<Item = &plan::Plan> + use<'_> {
        let id = message.id;
        self.plans.iter().filter_map(move |plans| plans.get(id))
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
        self.choices.of(field, false).map(|passing| |value: &_| passing.contains(value))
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
        let has_rules = self.plans.iter().any(|plans| plans.get(method.input).is_some());
        if !has_rules || findings.is_full() || (is_report_only && !findings.is_empty()) {
            return self.conclude(schema, schema.message(method.input), findings);
        }
        match self.judge(schema, method, bytes, &findings) {
            Ok(()) => Ok(()),
            Err(refusal) if is_report_only => {
                log_unenforced(method, &refusal);
                Ok(())
            }
            Err(Refusal::Envelope(envelope)) => Err(envelope),
            Err(Refusal::NoVerdict(why)) => Err(Envelope::internal(why)),
        }
    }

    #[inline]
    fn conclude(
        &self,
        schema: &Schema,
        input: &Message,
        mut findings: Findings,
    ) -> Result<(), Envelope> {
        for issue in findings.issues_mut() {
            self.choices.correct(schema, &self.plans, input, issue);
        }
        findings.into_result(schema, input)
    }

    fn judge(
        &self,
        schema: &Schema,
        method: &Method,
        bytes: &[u8],
        findings: &Findings,
    ) -> Result<(), Refusal> {
        let input = schema.message(method.input);
        let budget = Budget::new(self.options.max_rule_values, bytes.len());
        let mut report = self.reporter(schema, method, bytes, findings);
        let outcome = self.pass(schema, input, bytes, false, &budget, &mut report);
        if outcome.is_ok() && report.is_clean() {
            return Ok(());
        }
        // Bytes that no decoder takes are the first thing to tell of.
        schema.inspect(input, bytes)?;
        if outcome != Err(Stop::Irregular) {
            return self.verdict(schema, input, report, outcome, &budget);
        }
        drop(report);
        let canonical = schema.canonical(input, bytes).ok_or(http::BAD_REQUEST)?;
        let mut report = self.reporter(schema, method, &canonical, findings);
        let outcome = self.pass(schema, input, &canonical, true, &budget, &mut report);
        self.verdict(schema, input, report, outcome, &budget)
    }

    #[inline]
    fn reporter<'a>(
        &'a self,
        schema: &'a Schema,
        method: &'a Method,
        bytes: &'a [u8],
        findings: &Findings,
    ) -> Reporter<'a> {
        let (body, masks) = (&self.body_fields[method.index], self.options.respect_update_mask);
        Reporter::new(schema, method, body, &self.places, bytes, masks, findings)
    }

    /// Follows the plans of each dialect over the bytes.
    #[inline]
    fn pass<'a>(
        &'a self,
        schema: &'a Schema,
        input: &'a Message,
        bytes: &'a [u8],
        is_canonical: bool,
        budget: &'a Budget,
        report: &mut Reporter<'a>,
    ) -> Result<(), Stop> {
        self.plans.iter().try_for_each(|plans| {
            report.dialect = plans.dialect;
            Pass::new(schema, plans, budget, report, is_canonical).run(input, bytes)
        })
    }

    /// What a pass has found, or else why it stopped.
    fn verdict(
        &self,
        schema: &Schema,
        input: &Message,
        mut report: Reporter<'_>,
        outcome: Result<(), Stop>,
        budget: &Budget,
    ) -> Result<(), Refusal> {
        if let Some(why) = report.failure.take() {
            return Err(Refusal::NoVerdict(why));
        }
        self.conclude(schema, input, report.into_findings())?;
        outcome.map_err(|stop| match stop {
            Stop::Irregular => http::BAD_REQUEST.into(),
            Stop::Exhausted | Stop::Full => http::CONTENT_TOO_LARGE
                .detail("The request has too many values to check against its rules")
                .because("limit.max_rule_values")
                .meta("max", budget.allowed_values())
                .meta("unit", "values")
                .into(),
        })
    }
}

/// Paths and codes only: a value may be a secret.
#[cold]
fn log_unenforced(method: &Method, refusal: &Refusal) {
    let brief = |issue: &Issue| format!("{} {}", text::cut(&issue.pointer(), 256), issue.code());
    let (issues, cause): (Vec<_>, _) = match refusal {
        Refusal::Envelope(envelope) => {
            (envelope.iter().take(LOGGED_ISSUES).map(brief).collect(), None)
        }
        Refusal::NoVerdict(why) => {
            (vec![http::INTERNAL_SERVER_ERROR.name().into()], Some(why.as_str()))
        }
    };
    tracing::warn!(
        target: "tonic_issues",
        method = method.path.as_str(),
        issues = issues.join(", ").trim_start(),
        cause,
        "the rules would refuse this request",
    );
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
    let budget = Budget::new(budget::DEFAULT_VALUES / 10, bytes.len());
    let verdict = cel::Evaluator::default().judge(&rule, this, schema, &budget, false).ok()?;
    verdict.map_or(Some(true), |broken| broken.ok().map(|_| false))
}
