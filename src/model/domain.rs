//! Codes of the `domain` layer: business rules refused a well-formed request.
//!
//! Where a code has meta, the function of the same name fills it in:
//!
//! ```
//! use tonic_issues::{DomainIssues, domain, path};
//!
//! let mut issues = DomainIssues::new();
//! issues.push(domain::min(3).at(path!["invoice", "number"]));
//! issues.push(domain::ACCEPTED.at("terms"));
//! assert!(issues.into_result().is_err_and(|envelope| envelope.has(domain::MIN)));
//! ```

use std::ops::{Bound, RangeBounds};

use super::{Code, Domain, IntoMeta, NewIssue, Spec};

super::built_in! { Domain;
    REQUIRED = Code::domain("required"), "Required",
        "A value is needed here.",
        "When the need depends on state or on other fields.";
    FORBIDDEN = Code::domain("forbidden"), "Must be blank",
        "No value is allowed here.",
        "When state or other fields rule the field out.";
    UNIQUE = Code::domain("unique"), "Already taken",
        "Another record has this value.",
        "When a unique index or a look-up finds a duplicate.";
    ACCEPTED = Code::domain("accepted"), "Must be accepted",
        "The caller has to agree to this.",
        "For terms and consents.";
    CONFIRMED = Code::domain("confirmed"), "Does not match",
        "The value differs from its confirmation.",
        "For a password or an address that is typed twice.";
    MIN = Code::domain("min"), "Too short",
        "The value is under its least length.",
        "For text and lists. Meta: min.";
    MAX = Code::domain("max"), "Too long",
        "The value is over its greatest length.",
        "For text and lists. Meta: max.";
    LENGTH = Code::domain("length"), "Wrong length",
        "The value does not have the one allowed length.",
        "For text and lists. Meta: exact.";
    NUMBER = Code::domain("number"), "Not a number",
        "The value is not a number.",
        "For a number that is sent as text.";
    INTEGER = Code::domain("integer"), "Not an integer",
        "The value is not a whole number.",
        "When a fraction makes no sense.";
    GT = Code::domain("gt"), "Too small",
        "The value is not above its bound.",
        "For numbers and times. Meta: gt.";
    GTE = Code::domain("gte"), "Too small",
        "The value is below its bound.",
        "For numbers and times. Meta: gte.";
    LT = Code::domain("lt"), "Too large",
        "The value is not below its bound.",
        "For numbers and times. Meta: lt.";
    LTE = Code::domain("lte"), "Too large",
        "The value is above its bound.",
        "For numbers and times. Meta: lte.";
    EQ = Code::domain("eq"), "Wrong value",
        "The value is not the one expected.",
        "When exactly one value is right. Meta: eq.";
    NE = Code::domain("ne"), "Reserved value",
        "The value is the one that is ruled out.",
        "When exactly one value is wrong. Meta: ne.";
    ODD = Code::domain("odd"), "Must be odd",
        "The number is even.",
        "When only odd numbers will do.";
    EVEN = Code::domain("even"), "Must be even",
        "The number is odd.",
        "When only even numbers will do.";
    IN = Code::domain("in"), "Invalid value",
        "The value is outside the allowed set or range.",
        "For a choice or a range. Meta, for a range: min, max, max_exclusive.";
    NOT_IN = Code::domain("not_in"), "Reserved value",
        "The value is in a set that is ruled out.",
        "For reserved names and block lists.";
    FORMAT = Code::domain("format"), "Invalid format",
        "The value does not have the right form.",
        "For patterns, addresses and identifiers.";
    ASSOCIATED = Code::domain("associated"), "Invalid",
        "A record that this one refers to is missing or invalid.",
        "For a reference that leads nowhere, or a foreign key that fails.";
    INVALID = Code::domain("invalid"), "Invalid",
        "The value or the record breaks a business rule.",
        "When no other code says more.";
}

macro_rules! with_bound {
    ($($function:ident: $code:ident, $key:literal;)*) => {$(
        #[doc = concat!("[`", stringify!($code), "`] with `meta.", $key, "`.")]
        pub fn $function(bound: impl IntoMeta) -> NewIssue<Domain> {
            $code.meta($key, bound)
        }
    )*};
}

with_bound! {
    min: MIN, "min";
    max: MAX, "max";
    length: LENGTH, "exact";
    gt: GT, "gt";
    gte: GTE, "gte";
    lt: LT, "lt";
    lte: LTE, "lte";
    eq: EQ, "eq";
    ne: NE, "ne";
}

/// [`IN`] with the range as `meta.min`, `meta.max` and `meta.max_exclusive`.
pub fn in_range<T: IntoMeta + Clone>(range: impl RangeBounds<T>) -> NewIssue<Domain> {
    let issue = match range.start_bound() {
        Bound::Included(min) => IN.meta("min", min),
        Bound::Excluded(min) => IN.meta("min", min).meta("min_exclusive", true),
        Bound::Unbounded => IN.into(),
    };
    match range.end_bound() {
        Bound::Included(max) => issue.meta("max", max).meta("max_exclusive", false),
        Bound::Excluded(max) => issue.meta("max", max).meta("max_exclusive", true),
        Bound::Unbounded => issue,
    }
}
