use super::{Domain, Envelope, NewIssue, Path};

/// Collects issues of one layer, so that a caller hears of them all at once.
/// In an `Issues<Http>`, the first one decides the status.
///
/// ```
/// use tonic_issues::{DomainIssues, domain, path};
///
/// fn check_line(cents: i64) -> DomainIssues {
///     let mut issues = DomainIssues::new();
///     if cents == 0 {
///         issues.push(domain::gt(0).at("unit_cents"));
///     }
///     issues
/// }
///
/// let mut issues = DomainIssues::new();
/// for (i, cents) in [100, 0].into_iter().enumerate() {
///     issues.extend(check_line(cents).under(path!["lines", i]));
/// }
/// let envelope = issues.into_result().unwrap_err();
/// assert_eq!(envelope.first().pointer(), "/lines/1/unit_cents");
/// ```
///
/// Layers do not mix:
///
/// ```compile_fail
/// tonic_issues::DomainIssues::new().push(tonic_issues::http::CONFLICT);
/// ```
#[derive(Debug, Clone)]
#[must_use = "collected issues do nothing until `into_result` is called"]
pub struct Issues<L>(Vec<NewIssue<L>>);

/// Issues of the `domain` layer.
pub type DomainIssues = Issues<Domain>;

impl<L> Issues<L> {
    /// No issues yet.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds an issue, or a bare code.
    pub fn push(&mut self, issue: impl Into<NewIssue<L>>) {
        self.0.push(issue.into());
    }

    /// Moves every issue below `prefix`, which is the path of the record that was checked.
    pub fn under(mut self, prefix: impl Into<Path>) -> Self {
        let prefix = prefix.into();
        for new in &mut self.0 {
            new.raised.issue.move_under(&prefix);
        }
        self
    }

    /// How many issues there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether all is well so far.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Ends the collecting. In a handler, follow it with `?`.
    ///
    /// # Errors
    ///
    /// The envelope of the issues, if there are any. The longest retry delay among them holds.
    pub fn into_result(self) -> Result<(), Envelope> {
        let retry_after = self.0.iter().filter_map(|new| new.raised.retry_after).max();
        let mut issues = self.0.into_iter();
        let Some(first) = issues.next() else {
            return Ok(());
        };
        let mut envelope = Envelope::from(first);
        issues.for_each(|issue| envelope.push(issue.into_issue()));
        envelope.set_retry_after(retry_after);
        Err(envelope)
    }
}

impl<L> Default for Issues<L> {
    fn default() -> Self {
        Self::new()
    }
}

impl<L, T: Into<NewIssue<L>>> Extend<T> for Issues<L> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, issues: I) {
        self.0.extend(issues.into_iter().map(Into::into));
    }
}

impl<L, T: Into<NewIssue<L>>> FromIterator<T> for Issues<L> {
    fn from_iter<I: IntoIterator<Item = T>>(issues: I) -> Self {
        Self(issues.into_iter().map(Into::into).collect())
    }
}

impl<L> IntoIterator for Issues<L> {
    type Item = NewIssue<L>;
    type IntoIter = std::vec::IntoIter<NewIssue<L>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
