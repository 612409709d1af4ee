//! On any bytes, the screen and the walk agree with prost-protovalidate, and the writer writes JSON.
#![no_main]

use std::sync::LazyLock;

use prost_protovalidate::{Validator, ValidatorOption};
use prost_reflect::DynamicMessage;
use tonic_issues::__internals::{check, inspect, passes_screen, wire_to_json};
use tonic_issues_fuzz::{API, POOL};

static VALIDATOR: LazyLock<Validator> = LazyLock::new(|| {
    Validator::with_options(&[ValidatorOption::AdditionalDescriptorSetBytes(POOL.encode_to_vec())])
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, wire)) = data.split_first() else { return };
    let methods: Vec<_> = POOL.get_service_by_name("rules.Rules").unwrap().methods().collect();
    let Some(method) = methods.get(usize::from(choice % 16)) else {
        let name = if choice % 2 == 0 { "legacy.Old" } else { "types.All" };
        if let Ok(json) = wire_to_json(&API, name, wire, choice & 16 != 0, choice & 32 != 0) {
            let parsed = serde_json::from_slice::<serde_json::Value>(&json);
            assert!(parsed.err().is_none_or(|error| error.to_string().contains("recursion")));
        }
        return;
    };

    let path = format!("/rules.Rules/{}", method.name());
    let (screened, verdict) = (passes_screen(&API, &path, wire), check(&API, &path, wire));
    let sound = inspect(&API, method.input().full_name(), wire);
    if sound.as_ref().is_err_and(|envelope| envelope.has("depth_exceeded")) {
        return assert!(!screened);
    }
    let decoded = DynamicMessage::decode(method.input(), wire);
    // The decoder is the more lenient: it does not mind the wire type of a map.
    assert!(sound.is_err() || decoded.is_ok(), "{decoded:?}");
    if let Ok(message) = decoded {
        let library = VALIDATOR.validate(&message);
        assert!(!screened || library.is_ok(), "{library:?}");
        assert_eq!(
            verdict.is_ok(),
            library.is_ok() && (sound.is_ok() || screened),
            "{verdict:?} {library:?}"
        );
    }
});
