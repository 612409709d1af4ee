//! The status of a call to another service, as AIP-193 advises to pass it on.

use tonic::{Code, Status};

use super::Adapt;
use crate::{
    model::{
        Envelope, Layer, Origin, Path,
        cause::{self, Cause},
        http,
    },
    status::Failure,
};

impl Adapt for Status {
    fn adapt(self) -> Envelope {
        let mut theirs = Failure::read(&self).envelope;
        let cause = || match std::error::Error::source(&self) {
            Some(source) => format!("another service failed: {}", cause::chain(source)),
            None => format!("another service answered {theirs}"),
        };
        let is_malformed =
            theirs.layer() == Layer::Contract || self.code() == Code::InvalidArgument;
        match theirs.status_number() {
            Some(429 | 503 | 504) => {
                let mut busy = Envelope::from(http::SERVICE_UNAVAILABLE);
                busy.set_retry_after(theirs.retry_after());
                busy.set_cause(Cause::new(cause(), None));
                busy
            }
            Some(401 | 403 | 500 | 501) => Envelope::internal(cause()),
            _ if is_malformed => Envelope::internal(cause()),
            _ => {
                theirs
                    .issues_mut()
                    .iter_mut()
                    .filter(|it| it.url_path)
                    .for_each(|it| it.forget_place());
                theirs.set_origin(Origin::ELSEWHERE);
                theirs
            }
        }
    }

    fn adapt_at(self, path: Path) -> Envelope {
        let mut envelope = self.adapt();
        // A failure that is ours is about no field.
        if envelope.origin() == Origin::ELSEWHERE {
            for issue in envelope.issues_mut() {
                issue.forget_place();
                issue.move_under(&path);
            }
        }
        envelope
    }
}
