//! On any bytes, the writer writes JSON or gives an error.
#![no_main]

use tonic_issues::__internals::wire_to_json;
use tonic_issues_fuzz::API;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, wire)) = data.split_first() else { return };
    let name = if choice % 2 == 0 { "legacy.Old" } else { "types.All" };
    if let Ok(json) = wire_to_json(&API, name, wire, choice & 16 != 0, choice & 32 != 0) {
        let parsed = serde_json::from_slice::<serde_json::Value>(&json);
        assert!(parsed.err().is_none_or(|error| error.to_string().contains("recursion")));
    }
});
