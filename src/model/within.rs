//! Finds what a handler raised inside an error that wraps it.

use std::error::Error;

use super::{Code, Contract, Domain, Envelope, Http, NewIssue};

impl Envelope {
    /// The outermost envelope, issue or code among an error and its sources.
    pub(crate) fn within(error: &(dyn Error + 'static)) -> Option<Self> {
        fn of<T: Error + Clone + Into<Envelope> + 'static>(
            error: &(dyn Error + 'static),
        ) -> Option<Envelope> {
            error.downcast_ref::<T>().cloned().map(Into::into)
        }
        let kinds = [
            of::<Self>,
            of::<NewIssue<Http>>,
            of::<NewIssue<Contract>>,
            of::<NewIssue<Domain>>,
            of::<Code<Http>>,
            of::<Code<Contract>>,
            of::<Code<Domain>>,
        ];
        std::iter::successors(Some(error), |&error| error.source())
            .find_map(|error| kinds.iter().find_map(|of| of(error)))
    }
}
