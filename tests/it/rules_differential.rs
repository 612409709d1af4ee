//! The screen and the walk, against prost-protovalidate on whole messages.

use std::collections::HashSet;

use prost::Message;
use prost_protovalidate::{Error, Validator, ValidatorOption, Violation};
use prost_reflect::{DescriptorPool, DynamicMessage};
use tonic_issues::{
    __internals::{check, passes_screen},
    Api, Issue,
};

use crate::support::{compile, fixtures, random::Random};

const SEEDS: u64 = 1000;

#[test]
fn the_fast_path_never_accepts_what_the_library_refuses_and_the_walk_agrees_with_it() {
    let (api, pool) =
        (Api::builder(fixtures()).build().unwrap(), DescriptorPool::decode(fixtures()).unwrap());
    let library = Validator::with_options(&[ValidatorOption::AdditionalDescriptorSetBytes(
        fixtures().to_vec(),
    )]);

    for method in pool.get_service_by_name("rules.Rules").unwrap().methods() {
        let path = format!("/rules.Rules/{}", method.name());
        let (mut screened, mut refused) = (0, 0);
        for seed in 0..SEEDS {
            let mut random = Random::new(seed);
            let message = random.message(method.input(), 0);
            let wire =
                if seed % 2 == 0 { message.encode_to_vec() } else { random.unusual(&message) };
            let verdict =
                library.validate(&DynamicMessage::decode(method.input(), wire.as_slice()).unwrap());
            let (is_screened, ours) =
                (passes_screen(&api, &path, &wire), check(&api, &path, &wire));

            let context = format!("{path}, seed {seed}: {verdict:?} and {ours:?}");
            assert!(!is_screened || verdict.is_ok(), "{context}");
            assert_eq!(ours.is_ok(), verdict.is_ok(), "{context}");
            if let (Err(Error::Validation(theirs)), Err(ours)) = (&verdict, &ours) {
                // Nothing is said below a wrong size. Otherwise the same values are at fault.
                let is_whole = !ours.has("array_too_small") && !ours.has("array_too_large");
                let places: HashSet<_> = ours.iter().map(Issue::path).collect();
                let their_places: HashSet<_> =
                    theirs.violations().iter().map(Violation::field_path).collect();
                assert!(!is_whole || places.len() == their_places.len(), "{context}");
            }
            screened += u64::from(is_screened);
            refused += u64::from(verdict.is_err());
        }
        // The comparison would show nothing if either answer never came up.
        assert!(refused > 20, "{path} refused {refused}");
        assert_eq!(screened > 5, method.name() != "CheckExpressions", "{path} screened {screened}");
    }
}

#[test]
fn a_method_with_no_rules_is_not_parsed() {
    let api = Api::builder(fixtures()).build().unwrap();
    assert!(check(&api, "/routes.Routes/Query", b"\xff\xff").is_ok());
    assert!(check(&api, "/routes.Routes/Create", b"\xff\xff").is_err());
}

#[test]
fn a_field_cannot_hide_inside_a_map_that_has_the_wrong_wire_type() {
    let set = compile(
        "service S { rpc M(R) returns (R); }
         message R { map<string, string> free = 1; int32 needed = 3 [(buf.validate.field).required = true]; }",
    );
    // Read by wire type, this is a varint and then `needed`. prost-reflect reads one map entry.
    let refusal =
        check(&Api::builder(set).build().unwrap(), "/t.S/M", &[0x08, 2, 0x18, 1]).unwrap_err();
    assert_eq!(
        refusal.first().detail(),
        "The request is not a valid t.R: a field has the wrong wire type"
    );
}
