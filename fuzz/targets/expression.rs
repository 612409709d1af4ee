//! Any text, as a CEL rule and as a pattern, compiles or gives an error, and then runs on any bytes.
#![no_main]

use tonic_issues::__internals::evaluate;
use tonic_issues_fuzz::API;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut parts = data.splitn(2, |byte| *byte == 0);
    let (source, wire) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    if let Ok(source) = str::from_utf8(source) {
        evaluate(&API, "types.All", source, wire);
        evaluate(&API, "types.All", &format!("this.a_string.matches(r'''{source}''')"), wire);
    }
});
