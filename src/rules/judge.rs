//! Gives the verdict on one message.

use super::{
    budget::{Budget, Stop},
    choices::Choices,
    options::Options,
    pass::Pass,
    places::Places,
    plan::Plans,
    report::Reporter,
};
use crate::{
    model::{Envelope, http},
    schema::{Message, Method, Schema, findings::Findings},
};

pub(super) struct Judge<'a> {
    pub schema: &'a Schema,
    pub plans: &'a [Plans],
    pub choices: &'a Choices,
    pub places: &'a Places,
    pub options: &'a Options,
    pub root: &'a Message,
    /// The field that an HTTP rule takes the body into.
    pub body_field: &'a [usize],
}

pub(super) enum Refusal {
    Envelope(Envelope),
    /// A rule failed, which is the schema's fault.
    NoVerdict(String),
}

impl Judge<'_> {
    /// `findings` holds what was wrong with the message's JSON, and is reported with the rest.
    #[inline]
    pub fn run(&self, bytes: &[u8], findings: Findings) -> Result<(), Refusal> {
        let has_rules = self.plans.iter().any(|plans| plans.get(self.root.id).is_some());
        match has_rules && !findings.is_full() {
            true => self.apply_rules(bytes, &findings),
            false => self.conclude(findings).map_err(Refusal::Envelope),
        }
    }

    #[inline]
    pub fn conclude(&self, mut findings: Findings) -> Result<(), Envelope> {
        for issue in findings.issues_mut() {
            self.choices.correct(self.schema, self.plans, self.root, issue);
        }
        findings.into_result(self.schema, self.root)
    }

    fn apply_rules(&self, bytes: &[u8], findings: &Findings) -> Result<(), Refusal> {
        let budget = Budget::new(self.options.max_rule_values, bytes.len());
        let mut report = self.reporter(bytes, findings);
        let outcome = self.pass(bytes, false, &budget, &mut report);
        if outcome.is_ok() && report.is_clean() {
            return Ok(());
        }
        // Bytes that no decoder takes are the first thing to tell of.
        self.schema.inspect(self.root, bytes).map_err(Refusal::Envelope)?;
        if outcome != Err(Stop::Irregular) {
            return self.verdict(report, outcome, &budget);
        }
        drop(report);
        let malformed = || Refusal::Envelope(http::BAD_REQUEST.into());
        let canonical = self.schema.canonical(self.root, bytes).ok_or_else(malformed)?;
        let mut report = self.reporter(&canonical, findings);
        let outcome = self.pass(&canonical, true, &budget, &mut report);
        self.verdict(report, outcome, &budget)
    }

    #[inline]
    fn reporter<'a>(&'a self, bytes: &'a [u8], findings: &Findings) -> Reporter<'a> {
        let masks = self.options.respect_update_mask;
        Reporter::new(self.schema, self.root, self.body_field, self.places, bytes, masks, findings)
    }

    /// Follows the plans of each dialect over the bytes.
    #[inline]
    fn pass<'a>(
        &'a self,
        bytes: &'a [u8],
        is_canonical: bool,
        budget: &'a Budget,
        report: &mut Reporter<'a>,
    ) -> Result<(), Stop> {
        self.plans.iter().try_for_each(|plans| {
            report.dialect = plans.dialect;
            Pass::new(self.schema, plans, budget, report, is_canonical).run(self.root, bytes)
        })
    }

    /// What a pass has found, or else why it stopped.
    fn verdict(
        &self,
        mut report: Reporter<'_>,
        outcome: Result<(), Stop>,
        budget: &Budget,
    ) -> Result<(), Refusal> {
        if let Some(why) = report.failure() {
            return Err(Refusal::NoVerdict(why));
        }
        self.conclude(report.into_findings()).map_err(Refusal::Envelope)?;
        let refusal = |stop| match stop {
            Stop::Irregular => http::BAD_REQUEST.into(),
            Stop::Exhausted | Stop::Full => http::CONTENT_TOO_LARGE
                .detail("The request has too many values to check against its rules")
                .because("limit.max_rule_values")
                .meta("max", budget.allowed_values())
                .meta("unit", "values")
                .into(),
        };
        outcome.map_err(refusal).map_err(Refusal::Envelope)
    }
}

impl Refusal {
    /// Paths and codes only: a value may be a secret.
    #[cold]
    pub fn log(&self, method: &Method, what: &str) {
        let (issues, cause) = match self {
            Self::Envelope(envelope) => (envelope.outline(), None),
            Self::NoVerdict(why) => {
                (http::INTERNAL_SERVER_ERROR.name().to_owned(), Some(why.as_str()))
            }
        };
        let (method, issues) = (method.path.as_str(), issues.as_str());
        tracing::warn!(target: "tonic_issues", method, issues, cause, "{what}");
    }
}

impl From<Refusal> for Envelope {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Envelope(envelope) => envelope,
            Refusal::NoVerdict(why) => Self::internal(why),
        }
    }
}
