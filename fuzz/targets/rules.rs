//! On any bytes, the rules give the verdict that they give on what a decoder makes of them.
#![no_main]

use prost::Message;
use prost_reflect::DynamicMessage;
use tonic_issues::__internals::{check, inspect};
use tonic_issues_fuzz::{API, POOL};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, wire)) = data.split_first() else { return };
    let methods: Vec<_> = POOL.get_service_by_name("rules.Rules").unwrap().methods().collect();
    let method = &methods[usize::from(*choice) % methods.len()];
    let path = format!("/rules.Rules/{}", method.name());
    let verdict = check(&API, &path, wire);
    if inspect(&API, method.input().full_name(), wire).is_err() {
        return;
    }
    let decoded = DynamicMessage::decode(method.input(), wire).unwrap();
    // prost's encoder leaves out -0.0, which protobuf counts as set.
    if !wire.windows(4).any(|bytes| bytes == (-0.0_f32).to_le_bytes()) {
        let plain = check(&API, &path, &decoded.encode_to_vec());
        assert_eq!(verdict.is_ok(), plain.is_ok(), "{verdict:?} {plain:?}");
    }
});
