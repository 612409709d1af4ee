//! The envelope and its parts. Nothing here does I/O.

pub(crate) mod cause;
mod code;
pub mod contract;
pub mod domain;
mod envelope;
mod gather;
pub mod generated_paths;
mod grounds;
pub mod http;
mod issue;
mod issues;
mod layer;
pub(crate) mod meta;
mod new_issue;
mod origin;
mod original;
mod path;
pub mod pb;
pub(crate) mod text;
mod within;

pub use code::{Code, CodeError, CodeName};
pub(crate) use code::{Spec, grpc_name};
pub use envelope::Envelope;
pub(crate) use grounds::{Grounds, Translation};
pub use issue::Issue;
pub use issues::{DomainIssues, Issues};
pub use layer::{Contract, Domain, Http, Layer};
pub use meta::IntoMeta;
pub use new_issue::NewIssue;
pub(crate) use origin::Origin;
pub(crate) use original::Original;
pub use path::{Path, Segment};

/// Declares a layer's built-in codes, each documented by its meaning and its guidance.
macro_rules! built_in {
    ($layer:ty; $($constant:ident = $code:expr, $detail:literal, $meaning:literal, $when:literal;)*) => {
        $(
            #[doc = concat!($meaning, "\n\n", $when, "\n\nDefault detail: \"", $detail, "\".")]
            pub const $constant: Code<$layer> =
                $code.default_detail($detail).meaning($meaning).when_to_use($when);
        )*
        pub(crate) static ALL: &[Spec] = &[$($constant.spec),*];
    };
}
use built_in;

/// The built-in codes of a layer.
pub(crate) fn built_in_codes(layer: Layer) -> &'static [Spec] {
    match layer {
        Layer::Http => http::ALL,
        Layer::Contract => contract::ALL,
        Layer::Domain => domain::ALL,
    }
}

pub(crate) fn built_in_code(layer: Layer, name: &str) -> Option<&'static Spec> {
    built_in_codes(layer).iter().find(|spec| spec.name == name)
}
