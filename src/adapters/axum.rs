use axum_core::{
    body::Body,
    response::{IntoResponse, Response},
};

use crate::{Code, Envelope, Format, NewIssue};

/// The envelope's status and JSON. Where a middleware answers a gRPC call so, the layer makes a
/// status of the very same envelope.
impl IntoResponse for Envelope {
    fn into_response(self) -> Response {
        // There may be no layer around this route to do the masking.
        let envelope = self.masked().unwrap_or(self);
        let mut response = envelope.to_response(Format::Envelope).map(Body::from);
        response.extensions_mut().insert(envelope);
        response
    }
}

impl<L> IntoResponse for NewIssue<L> {
    fn into_response(self) -> Response {
        Envelope::from(self).into_response()
    }
}

impl<L> IntoResponse for Code<L> {
    fn into_response(self) -> Response {
        Envelope::from(self).into_response()
    }
}
