//! However a message is encoded, the rules judge what a decoder makes of it.

use prost::{
    Message,
    encoding::{string, uint64},
};
use prost_reflect::{DescriptorPool, DynamicMessage};
use rand::{Rng, SeedableRng, rngs::StdRng};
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

#[test]
fn an_item_of_a_list_is_judged_as_the_same_message_is_alone() {
    let set = compile(
        "service S { rpc M(R) returns (R); }
         message R { Item one = 1; repeated Item many = 2; }
         enum E { ZERO = 0; ONE = 1; TWO = 2; }
         message Item {
           string text = 1 [(buf.validate.field).string = {min_len: 2, max_len: 6}];
           int32 around_zero = 2 [(buf.validate.field).int32 = {gte: -2, lt: 200}];
           uint64 high = 3 [(buf.validate.field).uint64.gt = 199];
           E named = 4 [(buf.validate.field).enum.defined_only = true];
           oneof either { int32 small = 5 [(buf.validate.field).int32.lte = 2]; int32 any = 6; }
           int32 free = 7;
         }",
    );
    let api = Api::builder(set).build().unwrap();
    let codes = |tag: u8, item: &[u8]| {
        let refusal = check(&api, "/t.S/M", &[&[tag, item.len() as u8], item].concat()).err();
        refusal.into_iter().flatten().map(|issue| issue.code().to_owned()).collect::<Vec<_>>()
    };
    let texts = ["", "a", "ab", "🦀", "🦀a", "abcdef", "abcdefg", "åäöåäö"];
    let numbers = [0, 1, 2, 3, 199, 200, u32::MAX.into(), 1 << 32, (1 << 32) + 1, u64::MAX - 2];

    let (mut random, mut valid) = (StdRng::seed_from_u64(1), 0);
    for _ in 0..20 * SEEDS {
        let mut item = Vec::new();
        for number in [1, 3, random.random_range(1..9), random.random_range(1..9)] {
            match number {
                _ if random.random_ratio(1, 8) => {}
                1 => string::encode(1, &texts[random.random_range(0..8)].into(), &mut item),
                _ => uint64::encode(number, &numbers[random.random_range(0..10)], &mut item),
            }
        }
        let alone = codes(0x0a, &item);
        assert_eq!(codes(0x12, &item), alone, "{item:?}");
        valid += u64::from(alone.is_empty());
    }
    assert!(valid > SEEDS, "{valid} were valid");
}
