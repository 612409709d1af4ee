use std::{fmt, marker::PhantomData};

use super::{Contract, Domain, Http, IntoMeta, Layer, NewIssue, Path};

/// An error code of the layer `L`. The built-in ones are in [`http`](crate::http),
/// [`contract`](crate::contract) and [`domain`](crate::domain).
///
/// A code converts into a `tonic::Status` as it is. [`detail`](Self::detail), [`at`](Self::at) and
/// [`meta`](Self::meta) start an issue that says more.
///
/// ```
/// use tonic_issues::{Code, Http, StatusExt};
///
/// const INSUFFICIENT_FUNDS: Code<Http> =
///     Code::http("insufficient_funds", 402).meaning("The payment is less than the total.");
///
/// let status = tonic::Status::from(INSUFFICIENT_FUNDS.at("amount").meta("due", 120));
/// assert!(status.issues().has(INSUFFICIENT_FUNDS));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Code<L> {
    pub(crate) spec: Spec,
    layer: PhantomData<L>,
}

/// A code without its layer's type.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Spec {
    pub layer: Layer,
    pub name: &'static str,
    pub status: u16,
    pub grpc: tonic::Code,
    pub attach_path: bool,
    pub detail: Option<&'static str>,
    pub meaning: &'static str,
    pub when_to_use: &'static str,
    pub deprecated: bool,
    pub replaced_by: Option<&'static str>,
}

/// Why a custom code was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
pub enum CodeError {
    /// The name is not snake_case, or is longer than 63 characters.
    Name,
    /// The status is not from 400 to 599.
    Status,
}

impl CodeError {
    const fn message(self) -> &'static str {
        match self {
            Self::Name => "a code's name must be snake_case, of at most 63 characters",
            Self::Status => "a code's HTTP status must be from 400 to 599",
        }
    }

    /// 63 is the longest `reason` that `google.rpc.ErrorInfo` allows.
    pub(crate) const fn check_name(name: &str) -> Result<(), Self> {
        let name = name.as_bytes();
        if name.len() > 63 || !matches!(name, [b'a'..=b'z', ..]) {
            return Err(Self::Name);
        }
        let mut rest = name;
        while let [first, tail @ ..] = rest {
            match (first, tail) {
                (b'a'..=b'z' | b'0'..=b'9', _) | (b'_', [b'a'..=b'z' | b'0'..=b'9', ..]) => {}
                _ => return Err(Self::Name),
            }
            rest = tail;
        }
        Ok(())
    }
}

impl Code<Http> {
    /// A custom http code, meant for a `const`.
    ///
    /// # Panics
    ///
    /// Where [`try_http`](Self::try_http) fails. In a `const` that is a compile error:
    ///
    /// ```compile_fail
    /// # use tonic_issues::{Code, Http};
    /// const FINE: Code<Http> = Code::http("fine", 200);
    /// ```
    pub const fn http(name: &'static str, status: u16) -> Self {
        match Self::try_http(name, status) {
            Ok(code) => code,
            Err(error) => panic!("{}", error.message()),
        }
    }

    /// A custom http code whose status is only known at run time.
    ///
    /// # Errors
    ///
    /// If the name is not snake_case or the status is not from 400 to 599.
    pub const fn try_http(name: &'static str, status: u16) -> Result<Self, CodeError> {
        if !matches!(status, 400..=599) {
            return Err(CodeError::Status);
        }
        Self::new(Layer::Http, name, status, super::http::grpc_for(status))
    }

    /// Gives an issue with no path of its own the path of the URL, as `not_found` has.
    #[must_use]
    pub const fn attach_path(mut self) -> Self {
        self.spec.attach_path = true;
        self
    }
}

impl Code<Contract> {
    pub(super) const fn contract(name: &'static str) -> Self {
        match Self::new(Layer::Contract, name, 400, tonic::Code::InvalidArgument) {
            Ok(code) => code,
            Err(error) => panic!("{}", error.message()),
        }
    }
}

impl Code<Domain> {
    /// A custom domain code, meant for a `const`.
    ///
    /// # Panics
    ///
    /// If the name is not snake_case. In a `const` that is a compile error.
    pub const fn domain(name: &'static str) -> Self {
        match Self::new(Layer::Domain, name, 422, tonic::Code::FailedPrecondition) {
            Ok(code) => code,
            Err(error) => panic!("{}", error.message()),
        }
    }
}

impl<L> Code<L> {
    const fn new(
        layer: Layer,
        name: &'static str,
        status: u16,
        grpc: tonic::Code,
    ) -> Result<Self, CodeError> {
        if let Err(error) = CodeError::check_name(name) {
            return Err(error);
        }
        let spec = Spec {
            layer,
            name,
            status,
            grpc,
            attach_path: false,
            detail: None,
            meaning: "",
            when_to_use: "",
            deprecated: false,
            replaced_by: None,
        };
        Ok(Self { spec, layer: PhantomData })
    }

    /// Sets the gRPC code, where the usual one does not fit, as for clients that already expect
    /// another. REST callers get the same HTTP status as before. `Ok` is no failure, and changes nothing.
    ///
    /// ```
    /// use tonic::{Code, Status};
    ///
    /// let taken = tonic_issues::domain::UNIQUE.grpc(Code::AlreadyExists).at("email");
    /// assert_eq!(Status::from(taken).code(), Code::AlreadyExists);
    /// ```
    #[must_use]
    pub const fn grpc(mut self, code: tonic::Code) -> Self {
        if !matches!(code, tonic::Code::Ok) {
            self.spec.grpc = code;
        }
        self
    }

    /// Sets the detail of issues that have none of their own. Without it, the name is used.
    #[must_use]
    pub const fn default_detail(mut self, detail: &'static str) -> Self {
        self.spec.detail = Some(detail);
        self
    }

    /// Says what the code means. This is part of the contract: a lock file holds it.
    #[must_use]
    pub const fn meaning(mut self, meaning: &'static str) -> Self {
        self.spec.meaning = meaning;
        self
    }

    /// Says when a server should raise the code, for the reference page.
    #[must_use]
    pub const fn when_to_use(mut self, guidance: &'static str) -> Self {
        self.spec.when_to_use = guidance;
        self
    }

    /// Marks the code as deprecated. Raising it then logs one warning.
    #[must_use]
    pub const fn deprecated(mut self) -> Self {
        self.spec.deprecated = true;
        self
    }

    /// Marks the code as deprecated, and names the one that takes over.
    #[must_use]
    pub const fn replaced_by(mut self, name: &'static str) -> Self {
        self.spec.replaced_by = Some(name);
        self.deprecated()
    }

    /// The name that clients branch on.
    pub const fn name(&self) -> &'static str {
        self.spec.name
    }

    /// Starts an issue with this text for people.
    pub fn detail(self, detail: impl Into<String>) -> NewIssue<L> {
        NewIssue::from(self).detail(detail)
    }

    /// Starts an issue at this path.
    pub fn at(self, path: impl Into<Path>) -> NewIssue<L> {
        NewIssue::from(self).at(path)
    }

    /// Starts an issue with this fact.
    pub fn meta(self, key: impl Into<String>, value: impl IntoMeta) -> NewIssue<L> {
        NewIssue::from(self).meta(key, value)
    }

    /// Starts an issue that tells the caller how long to wait.
    pub fn retry_after(self, delay: std::time::Duration) -> NewIssue<L> {
        NewIssue::from(self).retry_after(delay)
    }
}

impl<L> fmt::Display for Code<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.spec.name)
    }
}

/// What an envelope is searched by: a [`Code`], which also has to match the layer, or a bare name.
pub trait CodeName: sealed::Matches {}

mod sealed {
    pub trait Matches {
        fn matches(&self, layer: super::Layer, name: &str) -> bool;
    }
}

impl<L> CodeName for Code<L> {}
impl<L> sealed::Matches for Code<L> {
    fn matches(&self, layer: Layer, name: &str) -> bool {
        self.spec.layer == layer && self.spec.name == name
    }
}

impl CodeName for &str {}
impl sealed::Matches for &str {
    fn matches(&self, _: Layer, name: &str) -> bool {
        *self == name
    }
}

/// A gRPC code as the protocol spells it: `NOT_FOUND`.
pub(crate) fn grpc_name(code: tonic::Code) -> &'static str {
    match super::pb::code_options::GrpcCode::try_from(i32::from(code)) {
        Ok(named) if code != tonic::Code::Ok => named.as_str_name(),
        _ => "OK",
    }
}
