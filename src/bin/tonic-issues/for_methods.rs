//! The value of `--for-methods`.

use tonic_issues::MethodSettings;

pub(super) const FLAGS: [&str; 4] =
    ["default-timeout", "mask-internal-errors", "max-message-size", "max-timeout"];

pub(super) fn parse(text: &str) -> Result<(String, MethodSettings), String> {
    let parts =
        text.trim().split_once(':').and_then(|(name, rest)| Some((name, rest.split_once('=')?)));
    let (name, (flag, value)) =
        parts.ok_or("write it as NAME:FLAG=VALUE, such as shop.v1.Orders:default-timeout=2m")?;
    let time = || crate::duration(value);
    let own = MethodSettings::default();
    let own = match flag {
        "default-timeout" => own.default_timeout(time()?),
        "max-timeout" => own.max_timeout(time()?),
        "max-message-size" => own.max_message_size(crate::size(value)?),
        "mask-internal-errors" => {
            own.mask_internal_errors(value.parse().map_err(|_| "write true or false")?)
        }
        _ => {
            return Err(format!("`{flag}` cannot be set for a method: write {}", FLAGS.join(", ")));
        }
    };
    Ok((name.to_owned(), own))
}
