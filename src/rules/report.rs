//! Decides which violations count, and adds those to a request's findings.
//!
//! A violation does not count if it rests on a value that the JSON did not give readably, since
//! the bytes hold nothing or a placeholder there, or on one that the update mask leaves alone.

use std::cell::OnceCell;

use super::{
    budget::{Budget, Step, Stop},
    declared::Dialect,
    describe,
    mask::Mask,
    places::Places,
    violation::{Broken, Part, Report, Trail, Violation},
};
use crate::{
    model::Path,
    schema::{
        Kind, Message, Schema, Shape,
        findings::{Findings, Prefixes},
    },
};

/// What it costs to describe a violation, in values.
const DESCRIPTION_VALUES: usize = 4;
/// What it costs to find out whether one counts, for each segment of its path.
const SEGMENT_STEPS: usize = 25;
/// If issues explain this many failures, the request is refused whatever the later ones are.
const KEPT_FAILURES: usize = 64;

pub(super) struct Reporter<'a> {
    schema: &'a Schema,
    root: &'a Message,
    body_field: &'a [usize],
    places: &'a Places,
    request: &'a [u8],
    respects_update_mask: bool,
    /// Read at the first violation.
    mask: OnceCell<Option<Mask>>,
    unreadable: Prefixes,
    /// The lists and maps that broke a size rule, in any dialect.
    missized: Vec<Path>,
    findings: Findings,
    pub dialect: Dialect,
    /// Why each of the first rules that failed could give no answer, and what it reads.
    failures: Vec<(String, Vec<Path>)>,
}

impl<'a> Reporter<'a> {
    /// `findings` holds what was wrong with the request's JSON.
    #[inline]
    pub fn new(
        schema: &'a Schema,
        root: &'a Message,
        body_field: &'a [usize],
        places: &'a Places,
        request: &'a [u8],
        respects_update_mask: bool,
        findings: &Findings,
    ) -> Self {
        let (unreadable, findings) = match findings.is_empty() {
            true => Default::default(),
            false => (findings.unreadable(), findings.clone()),
        };
        Self {
            schema,
            root,
            body_field,
            places,
            request,
            respects_update_mask,
            mask: OnceCell::new(),
            unreadable,
            missized: Vec::new(),
            findings,
            dialect: Dialect::Protovalidate,
            failures: Vec::new(),
        }
    }

    pub fn is_clean(&self) -> bool {
        self.findings.is_empty() && self.failures.is_empty()
    }

    /// Why a rule could give no answer, unless it reads a value that has an issue of its own: that is
    /// the caller's to mend, as with a divisor of 0 that has to be at least 1.
    pub fn failure(&mut self) -> Option<String> {
        if self.failures.is_empty() {
            return None;
        }
        let faulty = self.findings.unreadable();
        let is_unexplained = |reads: &[Path]| !reads.iter().any(|read| faulty.touches(read));
        self.failures.drain(..).find(|(_, reads)| is_unexplained(reads)).map(|(why, _)| why)
    }

    pub fn into_findings(mut self) -> Findings {
        if !self.missized.is_empty() {
            self.findings.forget_below(&Prefixes::new(self.missized));
        }
        self.findings
    }

    fn is_readable(&self, violation: &Violation<'_>, path: &Path) -> bool {
        let is_whole = |path: &Path| !self.unreadable.touches(path);
        let is_map = violation.at.is_some_and(|at| at.field.shape == Shape::Map);
        !self.unreadable.holds(path)
            && match violation.broken {
                // An item that could not be read has a placeholder. An entry with a bad key has none.
                Broken::TooFew { .. } if is_map => is_whole(path),
                Broken::TooFew { .. } | Broken::TooMany { .. } => true,
                // An item may equal the placeholder of another.
                Broken::Repeats => violation.at.is_none_or(|at| {
                    is_whole(&Trail { part: Part::Whole, ..*at }.path(self.schema))
                }),
                Broken::Oneof { message, rule, set } => {
                    let member = |at: &usize| path.clone().join(&message.fields[*at].name);
                    !set.is_empty() || rule.members.iter().map(member).all(|it| is_whole(&it))
                }
                Broken::Expression { rule, .. } => rule.reads(path).all(|it| is_whole(&it)),
                _ => is_whole(path),
            }
    }

    /// Drops a text that CEL has built from a value which may not be echoed.
    fn without_secret<'v>(&self, mut violation: Violation<'v>, path: &Path) -> Violation<'v> {
        let is_hidden = |path: Path| !self.schema.echoes(self.root, &path);
        if let Broken::Expression { rule, outcome: Ok(text), value } = &mut violation.broken
            && !rule.declared().expression.contains(*text)
            && rule.reads(path).any(is_hidden)
            && match value {
                Some((Kind::String, value)) => {
                    text.contains(&*String::from_utf8_lossy(value.bytes))
                }
                _ => true,
            }
        {
            *text = "";
        }
        violation
    }

    fn is_in_mask(&self, violation: &Violation<'_>, path: &Path) -> bool {
        let is_behavior = self.dialect == Dialect::FieldBehavior;
        if !is_behavior && !self.respects_update_mask {
            return true;
        }
        let mask = self
            .mask
            .get_or_init(|| Mask::read(self.schema, self.root, self.body_field, self.request));
        let Some(mask) = mask.as_ref().filter(|mask| is_behavior || !mask.is_implied) else {
            return true;
        };
        // An item of a list or a map that is sent is stored whole.
        let mut steps = std::iter::successors(violation.at, |at| at.above);
        if mask.is_implied && steps.any(|step| !matches!(step.part, Part::Whole)) {
            return true;
        }
        match violation.broken {
            Broken::Oneof { message, rule, set } => {
                let is_named = |name: &String| mask.covers(&path.clone().join(name));
                let is_covered = |at: &&usize| is_named(&message.fields[**at].name);
                match set {
                    [] => {
                        rule.members.iter().all(|at| is_covered(&at))
                            || rule.oneof.is_some_and(|at| is_named(&message.oneofs[at].name))
                    }
                    several => several.iter().filter(is_covered).count() > 1,
                }
            }
            Broken::Expression { rule, .. } => {
                let covers = if rule.is_on_message() { Mask::covers } else { Mask::covers_field };
                covers(mask, path) || rule.reads(path).all(|read| mask.covers(&read))
            }
            _ => mask.covers_field(path),
        }
    }
}

impl Report for Reporter<'_> {
    fn add(&mut self, violation: Violation<'_>, budget: &Budget) -> Step<bool> {
        let mut path = violation.at.map(|at| at.path(self.schema)).unwrap_or_default();
        let paths = match violation.broken {
            Broken::Oneof { rule, .. } => rule.members.len(),
            Broken::Expression { rule, .. } => rule.reads(&Path::default()).count(),
            _ => 0,
        };
        let keys =
            path.segments().iter().map(|it| SEGMENT_STEPS + it.as_key().map_or(0, str::len) / 4);
        budget.spend((1 + paths) * (SEGMENT_STEPS + keys.sum::<usize>()))?;
        if !self.is_readable(&violation, &path) || !self.is_in_mask(&violation, &path) {
            return Ok(false);
        }

        budget.spend_values(DESCRIPTION_VALUES)?;
        match violation.broken {
            _ if self.findings.is_full() => return Err(Stop::Full),
            Broken::Expression { outcome: Err(_), .. } if self.failures.len() == KEPT_FAILURES => {
                return Ok(true);
            }
            Broken::Expression { rule, outcome: Err(why), .. } => {
                let input = self.root.descriptor.full_name();
                let owner = violation.at.map_or(input.to_owned(), |at| {
                    super::declared::field_name(at.message, at.field)
                });
                let id = &rule.declared().id;
                let why = format!("the rule `{id}` failed at {owner}: {why}");
                self.failures.push((why, rule.reads(&path).collect()));
                return Ok(true);
            }
            Broken::TooFew { .. } | Broken::TooMany { .. } => self.missized.push(path.clone()),
            _ => {}
        }
        let violation = self.without_secret(violation, &path);
        let place = self.places.of(&violation.broken);
        match (place, &violation.broken) {
            (Some(place), _) => path.segments_mut().extend_from_slice(place.segments()),
            // A oneof's name is no input, so an explained issue stays at the message.
            (None, Broken::Oneof { message, rule, .. }) if !self.schema.options.explains => {
                path.segments_mut().extend(rule.oneof.map(|at| (&message.oneofs[at].name).into()));
            }
            (None, _) => {}
        }
        self.findings.add(|| (path, describe::issue(self.schema, &violation, place.is_some())));
        Ok(true)
    }
}
