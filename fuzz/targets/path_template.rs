//! Any text is a template with a part for each segment, or is refused with a reason.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    match tonic_issues::__internals::parse_template(text) {
        Ok(parts) => assert!(parts == text.matches('/').count() || text == "/"),
        Err(why) => assert!(!why.is_empty()),
    }
});
