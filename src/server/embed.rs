//! A failure inside a response, as batches and long-running operations have it.

use prost::Message;
use tonic::{Request, Status, metadata::MetadataMap};

use crate::{
    api::{Api, Protection},
    call::{Call, Source, Subject, pipeline},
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
        self.embed_for::<M>(request.metadata(), error)
    }

    /// The same where the request is not at hand whole: in a client stream, or after it has been taken
    /// apart. `M` is the type of the request's messages. `metadata` is the request's, and has the
    /// caller's language and the request's id.
    ///
    /// ```
    /// # use tonic_issues::{Api, Envelope, domain};
    /// # type Row = ();
    /// async fn import(api: &Api, request: tonic::Request<tonic::Streaming<Row>>) {
    ///     let (metadata, _, mut rows) = request.into_parts();
    ///     while let Ok(Some(_row)) = rows.message().await {
    ///         let status = api.embed_for::<Row>(&metadata, domain::UNIQUE.at("name"));
    ///     }
    /// }
    /// ```
    pub fn embed_for<M: prost::Name>(
        &self,
        metadata: &MetadataMap,
        error: impl Into<Status>,
    ) -> RpcStatus {
        let input = self.schema().message_named(&M::full_name());
        // A request does not say which method it is for, so one that masks is taken if there is any.
        let methods = input.into_iter().flat_map(|input| self.schema().methods_taking(input));
        let method = methods.min_by_key(|method| {
            let limits = self.settings().limits_of(Some(method.index));
            (!limits.mask_internal_errors, limits.masks_statuses != Protection::On)
        });
        let call = Call::apart(
            self,
            Subject::Item,
            method,
            input.map(|input| input.id),
            metadata.as_ref(),
        );

        let status = pipeline::run(&call, Source::Item(error.into())).status;
        let details = RpcStatus::decode(status.details()).unwrap_or_default().details;
        RpcStatus { code: status.code().into(), message: status.message().to_owned(), details }
    }
}
