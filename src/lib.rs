//! One error envelope for tonic services, the same over gRPC and REST.

mod model;
mod render;
mod status;

pub use model::{
    Code, CodeError, CodeName, Contract, ContractIssues, Domain, DomainIssues, Envelope, Http,
    HttpIssues, IntoMeta, Issue, Issues, Layer, NewIssue, Path, Segment, contract, domain, http,
    pb,
};
pub use render::Format;
pub use status::{InvalidEnvelope, StatusExt};
