//! Turns whatever went wrong in a call into its final envelope and status.

use http::{HeaderMap, response::Parts};
use tonic::{Code, Status};

use super::{
    BoxError,
    call::Call,
    headers::{self, DETAILS},
    masking,
};
use crate::{
    model::{Envelope, Issue, NewIssue, Path, http as codes},
    schema::{Message, Schema},
    status::{Failure, field_path},
};

impl Call {
    /// Finishes a failure that is in response headers or trailers, in place.
    /// `original` is the status that they were written from, if it is still at hand.
    pub fn conclude_headers(&self, fields: &mut HeaderMap, original: Option<Status>) -> Envelope {
        if let Some(envelope) = self.already_concluded(fields) {
            return envelope;
        }
        if let Some(envelope) = self.untouched_verdict(fields, original.as_ref()) {
            return self.record(envelope, fields);
        }
        let transport = headers::take_transport(fields);
        let status = headers::into_status(std::mem::replace(fields, transport), original);
        self.conclude(&status, fields)
    }

    /// Finishes a failure, and writes it into `fields`.
    pub fn conclude(&self, status: &Status, fields: &mut HeaderMap) -> Envelope {
        let mut failure = Failure::whole(status);
        if failure.foreign {
            match self.real_cause(status) {
                Some(envelope) => (failure.envelope, failure.message) = (envelope, None),
                None if self.api().settings.mask_internal_errors => {
                    masking::mask(&mut failure, status)
                }
                None => {}
            }
        }
        let (envelope, status) = self.finish(failure);
        headers::write(&status, fields);
        self.record(envelope, fields)
    }

    /// The status for an error from an inner service.
    pub fn status_of_error(error: BoxError) -> Status {
        let chain =
            || std::iter::successors(Some(&*error as &dyn std::error::Error), |&e| e.source());
        if chain().any(|error| error.is::<tower::load_shed::error::Overloaded>()) {
            codes::SERVICE_UNAVAILABLE.into()
        } else if chain().any(|error| error.is::<tower::timeout::error::Elapsed>()) {
            codes::GATEWAY_TIMEOUT.into()
        } else {
            match error.downcast::<Envelope>() {
                Ok(envelope) => (*envelope).into(),
                Err(error) => Status::from_error(error),
            }
        }
    }

    /// The status for a plain HTTP answer, such as an auth layer's 401. Its headers are kept.
    pub fn status_of_answer(mut answer: Parts) -> Status {
        let mut envelope = answer.extensions.remove::<Envelope>().unwrap_or_else(|| {
            NewIssue::<crate::Http>::new(codes::for_status(answer.status.as_u16())).into()
        });
        if let Some(delay) = headers::take_retry_after(&mut answer.headers) {
            envelope.0.retry_after = Some(delay);
        }
        headers::take_transport(&mut answer.headers);
        headers::remove_hop_by_hop(&mut answer.headers);
        let mut status = Status::from(envelope);
        *status.metadata_mut() = tonic::metadata::MetadataMap::from_headers(answer.headers);
        status
    }

    /// Adds what needs the request, and fits the result to the budget.
    pub(super) fn finish(&self, mut failure: Failure) -> (Envelope, Status) {
        let api = self.api();
        let input = self.method().map(|method| api.schema.message(method.input));
        masking::apply_setting(&mut failure, api.settings.mask_internal_errors);

        let layer = failure.envelope.layer();
        for issue in &mut failure.envelope.0.issues {
            match input {
                _ if issue.url_path && issue.path.is_empty() => issue.path = self.url_path(),
                Some(input) if !issue.url_path => respell(&api.schema, input, issue),
                _ => {}
            }
            if issue.default_detail
                && let Some(detail) =
                    api.codes.get(layer, &issue.code).and_then(|entry| entry.detail.as_ref())
                && *detail != issue.detail
            {
                issue.detail = detail.clone().into();
            }
        }
        if !api.translations.is_empty() {
            let language = self.language.as_ref().and_then(|value| value.to_str().ok());
            api.translations.apply(language.unwrap_or_default(), &mut failure.envelope);
        }

        let status = failure.pack(api.settings.trailer_budget, &|path| match input {
            Some(input) => api.schema.field_path(input, path),
            None => field_path::print(path),
        });
        (failure.envelope, status)
    }

    fn url_path(&self) -> Path {
        let schema = &self.api().schema;
        match (self.rest_url(), self.method()) {
            (Some((path, _)), _) => schema.path_of_url(path),
            (None, Some(method)) => {
                let request = self.state().message.clone();
                schema.path_of_request(method, request.as_deref()).unwrap_or_default()
            }
            (None, None) => Path::default(),
        }
    }

    /// A bare status may be no more than the echo of a bad request body, or of the deadline.
    fn real_cause(&self, status: &Status) -> Option<Envelope> {
        if matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied) {
            return None;
        }
        let state = self.state();
        if let Some(verdict) = &state.verdict {
            return Some(verdict.0.clone());
        }
        // On a busy machine, a timer further in can get its turn before ours.
        let is_overdue =
            || self.deadline.get().is_some_and(|at| tokio::time::Instant::now() >= *at);
        if matches!(status.code(), Code::Unavailable | Code::Cancelled) && is_overdue() {
            return Some(codes::GATEWAY_TIMEOUT.into());
        }
        // How the decoders of tonic, grpcio, grpc-go, grpc-java and grpc-js complain.
        let complaints = ["decode Protobuf", "eserializing", "unmarshal", "protobuf byte sequence"];
        if status.code() != Code::Internal
            || !complaints.iter().any(|c| status.message().contains(c))
        {
            return None;
        }
        let schema = &self.api().schema;
        schema.inspect(schema.message(self.method()?.input), state.message.as_ref()?).err()
    }

    /// The verdict, if it came back just as it was given, and so needs no second finishing.
    fn untouched_verdict(&self, fields: &HeaderMap, original: Option<&Status>) -> Option<Envelope> {
        let original = original.filter(|original| headers::holds_only(fields, original))?;
        let verdict =
            self.state().verdict.take_if(|verdict| verdict.1.details() == original.details())?;
        Some(verdict.0)
    }

    #[cfg(feature = "gateway")]
    fn already_concluded(&self, fields: &HeaderMap) -> Option<Envelope> {
        let is_same =
            |concluded: &mut Box<(Envelope, _)>| fields.get(DETAILS) == Some(&concluded.1);
        Some(self.state().concluded.take_if(is_same)?.0)
    }

    #[cfg(not(feature = "gateway"))]
    fn already_concluded(&self, _: &HeaderMap) -> Option<Envelope> {
        None
    }

    fn record(&self, envelope: Envelope, fields: &HeaderMap) -> Envelope {
        self.api().reporter.failure(self, &envelope);
        match (self.rest_url(), fields.get(DETAILS)) {
            #[cfg(feature = "gateway")]
            (Some(_), Some(details)) => {
                self.state().concluded = Some(Box::new((envelope.clone(), details.clone())));
                envelope
            }
            _ => envelope,
        }
    }
}

/// Respells the path, and `meta.field` where that repeats its last key.
fn respell(schema: &Schema, input: &Message, issue: &mut Issue) {
    let field = issue.meta.get_mut("field").filter(|field| field.as_str() == issue.path.last_key());
    if schema.respell(input, &mut issue.path)
        && let (Some(field), Some(key)) = (field, issue.path.last_key())
    {
        *field = key.into();
    }
}
