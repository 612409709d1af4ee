//! However a message is encoded, the rules judge what a decoder makes of it.

use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage};
use tonic_issues::{__internals::check, Api, Envelope};

use crate::support::{brief, compile, fixtures, random::Random};

const SEEDS: u64 = 1000;

#[test]
fn repeated_split_and_shuffled_records_are_judged_as_the_message_that_they_decode_to() {
    let api = Api::builder(fixtures()).build().unwrap();
    let pool = DescriptorPool::decode(fixtures()).unwrap();
    // Each internal error has an id of its own.
    let said = |envelope: Envelope| match envelope.has("internal_server_error") {
        true => Vec::new(),
        false => brief(&envelope),
    };

    for method in pool.get_service_by_name("rules.Rules").unwrap().methods() {
        let path = format!("/rules.Rules/{}", method.name());
        let mut refused = 0;
        for seed in 0..SEEDS {
            let mut random = Random::new(seed);
            let message = random.message(method.input(), 0);
            let unusual = random.unusual(&message);
            let decoded = DynamicMessage::decode(method.input(), &*unusual).unwrap();
            // prost's encoder leaves out -0.0, which protobuf counts as set.
            if unusual.windows(4).any(|bytes| bytes == (-0.0_f32).to_le_bytes()) {
                continue;
            }
            let plain = decoded.encode_to_vec();
            let verdict = check(&api, &path, &plain).map_err(said);
            assert_eq!(check(&api, &path, &unusual).map_err(said), verdict, "{path}, seed {seed}");
            refused += u64::from(verdict.is_err());
        }
        // The comparison would show nothing if either answer never came up.
        assert!((20..SEEDS).contains(&refused), "{path} refused {refused}");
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
