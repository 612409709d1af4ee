//! Makes one envelope of several.

use super::{Envelope, Layer, Origin, Original};

impl Envelope {
    /// The values of all the results, or else one envelope of all their errors.
    ///
    /// An envelope has one layer, so only the errors of the highest are told of: a fault of the
    /// server's, then `http`, then `contract`, then `domain`. The caller hears of the others once
    /// those are mended.
    ///
    /// ```
    /// use tonic_issues::{Envelope, ResultExt, domain, path};
    ///
    /// fn check(cents: i64) -> Result<i64, Envelope> {
    ///     if cents > 0 { Ok(cents) } else { Err(domain::gt(0).at("cents"))? }
    /// }
    ///
    /// let lines = [0, 5, -1].into_iter().enumerate();
    /// let checked = lines.map(|(i, cents)| check(cents).or_issues_at(path!["lines", i]));
    /// let envelope = Envelope::gather(checked).unwrap_err();
    /// let pointers: Vec<_> = envelope.iter().map(|issue| issue.pointer()).collect();
    /// assert_eq!(pointers, ["/lines/0/cents", "/lines/2/cents"]);
    /// ```
    ///
    /// # Errors
    ///
    /// If any result is one. The first decides the status. There is a retry delay, the longest, only if
    /// all have one.
    pub fn gather<T, E: Into<Self>>(
        results: impl IntoIterator<Item = Result<T, E>>,
    ) -> Result<Vec<T>, Self> {
        let (mut values, mut failure) = (Vec::new(), None::<Self>);
        for result in results {
            match (result, &mut failure) {
                (Ok(value), _) => values.push(value),
                (Err(error), Some(all)) => all.extend([error]),
                (Err(error), None) => failure = Some(error.into()),
            }
        }
        failure.map_or(Ok(values), Err)
    }

    /// The lower, the more urgent.
    fn rank(&self) -> Option<Layer> {
        let is_a_server_fault = self.status_number().is_some_and(|status| status >= 500);
        // Masking would not find an internal text once it stood among other issues.
        let has_internal_text = self.original().is_some_and(Original::is_internal);
        if is_a_server_fault || has_internal_text { None } else { Some(self.layer()) }
    }

    fn absorb(&mut self, other: Self) {
        // A fault of the server's stands alone, and one that is dropped logs its own cause.
        if other.rank() < self.rank() {
            *self = other;
        } else if other.rank() == self.rank() && self.rank().is_some() {
            self.omit(other.omitted());
            let delays = self.retry_after().zip(other.retry_after());
            self.set_retry_after(delays.map(|(one, other)| one.max(other)));
            if self.origin() != other.origin() {
                self.set_origin(Origin::ELSEWHERE);
            }
            other.into_iter().for_each(|issue| self.push(issue));
        }
    }
}

/// Adds further errors, by the rule of [`Envelope::gather`].
impl<E: Into<Envelope>> Extend<E> for Envelope {
    fn extend<I: IntoIterator<Item = E>>(&mut self, errors: I) {
        errors.into_iter().for_each(|error| self.absorb(error.into()));
    }
}
