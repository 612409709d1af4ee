//! A failure inside a response, as batches and long-running operations have it.

use prost::Message;
use tonic::{Request, Status};

use crate::{
    api::Api,
    call::{Call, pipeline},
    model::pb::RpcStatus,
};

impl Api {
    /// Makes a `google.rpc.Status` for a response, out of the layer's sight. The error is masked,
    /// located, put into the caller's language and logged, as a failure of this call would be.
    /// Hooks are not run. A client reads it with [`Envelope::from_status`](crate::Envelope::from_status).
    ///
    /// ```
    /// # use tonic_issues::{Api, Envelope, domain, path};
    /// # let (api, request) = (Api::default(), tonic::Request::new(()));
    /// let status = api.embed(&request, domain::UNIQUE.at(path!["items", 2, "name"]));
    /// assert_eq!(Envelope::from_status(&status).unwrap().first().pointer(), "/items/2/name");
    /// ```
    pub fn embed<M: prost::Name>(
        &self,
        request: &Request<M>,
        error: impl Into<Status>,
    ) -> RpcStatus {
        let input = self.schema().message_named(&M::full_name());
        // A request does not say which method it is for, so one that masks is taken if there is any.
        let methods = input.into_iter().flat_map(|input| self.schema().methods_taking(input));
        let method =
            methods.min_by_key(|it| !self.settings_of(Some(it.index)).mask_internal_errors);
        let call = Call::apart(self, method, input.map(|it| it.id), request.metadata().as_ref());

        let status = pipeline::run_for_an_item(&call, &error.into());
        let details = RpcStatus::decode(status.details()).unwrap_or_default().details;
        RpcStatus { code: status.code().into(), message: status.message().to_owned(), details }
    }
}
