//! The API's codes are a contract, which `codes.lock` holds it to.

#[test]
fn no_code_has_changed_since_it_was_locked() {
    let (api, locked) = (billing::api().unwrap(), include_str!("../codes.lock"));
    assert_eq!(api.codes().check(locked).unwrap().to_string(), "");
    assert!(
        api.codes().lock().lines().eq(locked.lines()),
        "run `tonic-issues codes lock --proto proto/billing.proto > codes.lock`"
    );
}
