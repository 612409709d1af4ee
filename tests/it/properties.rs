//! What holds for every envelope. The seed is fixed, so a failure repeats.

use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::Value;
use tonic::Status;
use tonic_issues::{
    Code, Envelope, IntoMeta, Issues, Path, Segment, StatusExt, contract, domain, http, pb,
};

use crate::status::trailer_size;

fn text(max: usize) -> impl Strategy<Value = String> {
    prop_oneof![4 => vec(any::<char>(), 0..8), 1 => (any::<char>(), 0..max).prop_map(|(c, n)| vec![c; n])].prop_map(String::from_iter)
}

fn meta_value(max: usize) -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        proptest::num::f64::ANY.prop_map(IntoMeta::into_meta),
        text(max).prop_map(Value::from),
    ];
    leaf.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            btree_map(text(4), inner, 0..3).prop_map(Value::from_iter)
        ]
    })
}

type Parts = (Option<String>, Vec<Segment>, Vec<(String, Value)>);

fn build<L: Copy>(code: Code<L>, issues: Vec<Parts>) -> Envelope {
    let issue = |(detail, path, meta): Parts| {
        let issue = detail
            .into_iter()
            .fold(code.at(Path::from(path)), |issue, detail| issue.detail(detail));
        meta.into_iter().fold(issue, |issue, (key, value)| issue.meta(key, value))
    };
    issues.into_iter().map(issue).collect::<Issues<L>>().into_result().unwrap_err()
}

fn envelope(issues: usize, max: usize) -> impl Strategy<Value = Envelope> {
    let segment =
        prop_oneof![text(max).prop_map(Segment::from), any::<u32>().prop_map(Segment::from)];
    let parts = (
        proptest::option::of(text(max)),
        vec(segment, 0..4),
        vec((text(max), meta_value(max)), 0..3),
    );
    (0..4, 400..600u16, vec(parts, 1..=issues)).prop_map(|(layer, status, issues)| match layer {
        0 => build(Code::http("custom", status), issues),
        1 => build(http::NOT_FOUND, issues),
        2 => build(contract::VALUE_INVALID, issues),
        _ => build(domain::UNIQUE, issues),
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 200, failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_envelope_within_the_budget_survives_a_status(envelope in envelope(4, 16)) {
        let mut trailers = ::http::HeaderMap::new();
        Status::from(envelope.clone()).add_header(&mut trailers).unwrap();
        let read = Status::from_header_map(&trailers).unwrap().issues();
        prop_assert_eq!(read.to_json(), envelope.to_json());
        prop_assert_eq!((read.http_status(), read.grpc_code()), (envelope.http_status(), envelope.grpc_code()));
    }

    #[test]
    fn any_envelope_survives_json_and_its_wire_type(envelope in envelope(8, 300)) {
        prop_assert_eq!(&serde_json::from_str::<Envelope>(&envelope.to_json()).unwrap(), &envelope);
        prop_assert_eq!(Envelope::try_from(pb::Envelope::from(&envelope)).unwrap(), envelope);
    }

    #[test]
    fn any_envelope_fits_the_budget_and_accounts_for_every_issue(envelope in envelope(60, 4000), message in text(9000)) {
        let status = Status::unknown(message).with_issues(envelope.clone());
        let read = status.issues();
        prop_assert!(trailer_size(&status) <= 8192 - 200);
        prop_assert_eq!(read.iter().len() + read.omitted() as usize, envelope.iter().len());
        prop_assert_eq!(read.first().code(), envelope.first().code());
    }

    #[test]
    fn any_bytes_as_details_give_an_envelope(envelope in envelope(3, 8), noise in vec(any::<(u16, u8)>(), 1..6), bytes in any::<Vec<u8>>()) {
        let mut damaged = Status::from(envelope).details().to_vec();
        for (at, byte) in noise {
            let at = usize::from(at) % damaged.len();
            damaged[at] = byte;
        }
        for details in [bytes, damaged] {
            let issues = Status::with_details(tonic::Code::Aborted, "m", details.into()).issues();
            prop_assert_eq!(issues.grpc_code(), tonic::Code::Aborted);
            prop_assert!(issues.http_status().is_some_and(|status| status.as_u16() >= 400));
        }
    }
}
