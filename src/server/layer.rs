use super::service::IssuesService;
use crate::api::Api;

/// The interceptor: checks each request against its rules, and makes every failure an envelope.
///
/// It goes on a whole server, or around a single service. Layers that are added after it are inside
/// it, and their errors and plain HTTP answers become envelopes too. tonic-web's layer goes before it.
///
/// ```
/// use tonic::transport::Server;
/// use tonic_issues::{Api, IssuesLayer};
///
/// let server = Server::builder().layer(IssuesLayer::new(&Api::default()));
/// ```
#[derive(Debug, Clone, Default)]
pub struct IssuesLayer {
    api: Api,
}

impl IssuesLayer {
    /// A layer with the schema, codes and settings of `api`.
    pub fn new(api: &Api) -> Self {
        Self { api: api.clone() }
    }
}

impl<S> tower::Layer<S> for IssuesLayer {
    type Service = IssuesService<S>;

    fn layer(&self, inner: S) -> IssuesService<S> {
        IssuesService::new(inner, self.api.clone())
    }
}
