//! Any method and URL get an answer.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((choice, url)) = data.split_first() else { return };
    let method =
        ["GET", "GET", "POST", "PATCH", "PUT", "HEAD", "REPORT", "GET"][usize::from(choice % 8)];
    let start = ["", "/v1/", "/v1/all?", "/v1/items/a?"][usize::from(choice / 8 % 4)];
    let request = http::Request::builder().method(method).uri([start.as_bytes(), url].concat());
    if let Ok(request) = request.body(Default::default()) {
        tonic_issues_fuzz::call(request);
    }
});
