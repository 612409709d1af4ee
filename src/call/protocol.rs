//! How a request came, and so how it is answered. It is decided once, where the request is sorted.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Protocol {
    /// gRPC-Web too, which tonic-web has made gRPC of further out.
    Grpc,
    Rest(Rest),
    Connect,
    /// A request that the gateway has no route for. It answers, or passes on an ordinary route's answer.
    Unmatched,
    /// An ordinary HTTP route, with no gateway before it.
    Route,
}

/// What is known of a REST call from its URL.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Rest {
    /// How much of the path comes before the verb.
    pub path_len: usize,
    /// It is to end after the rules.
    pub is_validate_only: bool,
}

impl Protocol {
    pub fn name(self) -> &'static str {
        match self {
            Self::Grpc => "grpc",
            Self::Rest(_) => "rest",
            Self::Connect => "connect",
            Self::Unmatched | Self::Route => "http",
        }
    }

    /// Whether the gateway has made a gRPC call of the request.
    pub fn is_transcoded(self) -> bool {
        matches!(self, Self::Rest(_) | Self::Connect)
    }

    pub fn is_validate_only(self) -> bool {
        matches!(self, Self::Rest(Rest { is_validate_only: true, .. }))
    }
}
