use axum_core::{
    body::Body,
    response::{IntoResponse, Response},
};

use crate::{Code, Envelope, Format, NewIssue};

/// The envelope's status and JSON. Where a middleware answers a gRPC call so, the layer makes a
/// status of the very same envelope.
impl IntoResponse for Envelope {
    fn into_response(self) -> Response {
        let mut response = self.to_response(Format::Envelope).map(Body::from);
        response.extensions_mut().insert(self);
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
