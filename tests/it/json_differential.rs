//! The reader and the writer, against prost-reflect on random messages.

use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};
use rand::Rng;
use serde_json::{Value, json};
use tonic_issues::{
    __internals::{json_to_wire, wire_to_json},
    Api, Path,
};

use crate::support::{fixtures, random::Random, schema::to_json};

const SEEDS: u64 = 300;

fn each_message(mut test: impl FnMut(&Api, &str, DynamicMessage, Random)) {
    let (api, pool) =
        (Api::builder(fixtures()).build().unwrap(), DescriptorPool::decode(fixtures()).unwrap());
    for seed in 0..SEEDS {
        let name = if seed % 4 == 0 { "legacy.Old" } else { "types.All" };
        let mut random = Random::new(seed);
        random.density = random.density.min(0.3);
        let message = random.message(pool.get_message_by_name(name).unwrap(), 0);
        test(&api, name, message, random);
    }
}

/// Parsed JSON in which `3` and `3.0` are the same.
fn parse(json: &[u8]) -> Value {
    fn even_out(value: &mut Value) {
        match value {
            Value::Number(number) => *value = json!(number.as_f64()),
            Value::Array(items) => items.iter_mut().for_each(even_out),
            Value::Object(members) => members.values_mut().for_each(even_out),
            _ => {}
        }
    }
    let mut value = serde_json::from_slice(json).unwrap();
    even_out(&mut value);
    value
}

/// Fails at the innermost difference, since the documents are large.
fn assert_same(ours: &Value, theirs: &Value, pointer: &str) {
    if let (Some(ours), Some(theirs)) = (ours.as_object(), theirs.as_object()) {
        assert_eq!(Vec::from_iter(ours.keys()), Vec::from_iter(theirs.keys()), "{pointer}");
        ours.iter()
            .for_each(|(key, value)| assert_same(value, &theirs[key], &format!("{pointer}/{key}")));
    } else if let (Some(ours), Some(theirs)) = (ours.as_array(), theirs.as_array()) {
        ours.iter()
            .zip(theirs)
            .for_each(|(ours, theirs)| assert_same(ours, theirs, &format!("{pointer}/-")));
    }
    assert_eq!(ours, theirs, "{pointer}");
}

fn their_json(message: &DynamicMessage, options: SerializeOptions) -> Vec<u8> {
    let mut serializer = serde_json::Serializer::pretty(Vec::new());
    message.serialize_with_options(&mut serializer, &options).unwrap();
    serializer.into_inner()
}

#[test]
fn the_writer_writes_what_prost_reflect_does() {
    each_message(|api, name, message, mut random| {
        let (defaults, numbers): (bool, bool) = random.rng.random();
        let options =
            SerializeOptions::new().skip_default_fields(!defaults).use_enum_numbers(numbers);
        let ours = wire_to_json(api, name, &message.encode_to_vec(), defaults, numbers).unwrap();
        assert_same(&parse(&ours), &parse(&their_json(&message, options)), "");
    });
}

#[test]
fn the_writer_understands_unusual_encodings_as_prost_reflect_does() {
    let mut compared = 0;
    each_message(|api, name, message, mut random| {
        let wire = random.unusual(&message);
        let decoded = DynamicMessage::decode(
            prost_reflect::ReflectMessage::descriptor(&message),
            wire.as_slice(),
        )
        .unwrap();
        // Merging two values can make one that JSON cannot spell, and -0.0 is not zero here.
        if let (Ok(ours), Ok(theirs)) =
            (wire_to_json(api, name, &wire, false, false), serde_json::to_vec(&decoded))
            && !String::from_utf8_lossy(&ours).contains("-0.0")
        {
            assert_same(&parse(&ours), &parse(&theirs), "");
            compared += 1;
        }
    });
    assert!(compared > SEEDS / 2);
}

#[test]
fn a_flat_item_is_written_alike_however_it_is_encoded() {
    let api = Api::builder(fixtures()).build().unwrap();
    let write = |item: &[u8]| {
        let flats = [&[0xaa, 0x02, item.len() as u8], item].concat();
        wire_to_json(&api, "types.All", &flats, false, false).ok().map(String::from_utf8)
    };
    for (how, item) in [
        ("in order", &b"\x08\x01\x12\x01a"[..]),
        ("backwards", b"\x12\x01a\x08\x01"),
        ("a field twice", b"\x08\x02\x08\x01\x12\x01a"),
        ("an unknown field", b"\x08\x01\x12\x01a\x28\x07"),
        ("a zero", b"\x08\x01\x12\x01a\x20\x00"),
        ("bad text that is replaced", b"\x08\x01\x12\x01\xff\x12\x01a"),
    ] {
        assert_eq!(write(item), Some(Ok(r#"{"flats":[{"number":1,"text":"a"}]}"#.into())), "{how}");
    }
    for broken in [&b"\x08"[..], b"\x0a\x00", b"\x12\x01\xff"] {
        assert_eq!(write(broken), None, "{broken:?}");
    }
}

#[test]
fn a_flat_item_counts_toward_the_writers_nesting_limit() {
    let api = Api::builder(fixtures()).build().unwrap();
    let write_at = |depth| {
        let wire = (1..depth).fold(b"\xaa\x02\x00".to_vec(), |child, _| {
            let mut parent = Vec::new();
            prost::encoding::bytes::encode(17, &child, &mut parent);
            parent
        });
        wire_to_json(&api, "types.All", &wire, false, false).map(drop)
    };
    assert_eq!(write_at(200), Ok(()));
    assert!(write_at(201).is_err_and(|why| why.ends_with("it is nested too deeply")));
}

#[test]
fn the_reader_reads_what_prost_reflect_writes() {
    each_message(|api, name, message, mut random| {
        let (proto_names, numbers, strings) = random.rng.random();
        let options =
            SerializeOptions::new().use_proto_field_name(proto_names).use_enum_numbers(numbers);
        let json = their_json(&message, options.stringify_64_bit_integers(strings));
        let wire = json_to_wire(api, name, str::from_utf8(&json).unwrap(), false).unwrap();
        let read = DynamicMessage::decode(
            prost_reflect::ReflectMessage::descriptor(&message),
            wire.as_slice(),
        )
        .unwrap();
        assert_same(&to_json(&read), &to_json(&message), "");
    });
}

/// Spoils some values, outside the types that take any JSON, and lists where.
fn spoil(value: &mut Value, path: Path, random: &mut Random, spoiled: &mut Vec<String>) {
    let is_free = |key: &str| ["object", "value", "values", "list", "any"].contains(&key);
    match value {
        _ if !path.is_empty() && random.rng.random_bool(0.1) => {
            *value = if value.is_array() { json!({"spoiled": 1}) } else { json!([["spoiled"]]) };
            spoiled.push(path.pointer());
        }
        Value::Array(items) => items
            .iter_mut()
            .enumerate()
            .for_each(|(i, item)| spoil(item, path.clone().join(i), random, spoiled)),
        Value::Object(members) => {
            for (key, member) in members.iter_mut().filter(|(key, _)| !is_free(key)) {
                spoil(member, path.clone().join(key), random, spoiled);
            }
        }
        _ => {}
    }
}

#[test]
fn every_fault_is_reported_and_its_pointer_leads_to_the_faulty_value() {
    let mut faults = 0;
    each_message(|api, name, message, mut random| {
        let (mut json, mut spoiled) = (to_json(&message), Vec::new());
        spoil(&mut json, Path::default(), &mut random, &mut spoiled);
        let issues = json_to_wire(api, name, &json.to_string(), false).err().into_iter().flatten();
        let mut pointers: Vec<_> = issues.map(|issue| issue.pointer()).collect();
        assert!(
            pointers.iter().all(|pointer| json
                .pointer(pointer)
                .unwrap()
                .to_string()
                .contains("spoiled"))
        );
        pointers.sort();
        spoiled.sort();
        assert_eq!(pointers, spoiled);
        faults += spoiled.len();
    });
    assert!(faults > 300);
}
