use tonic_issues::{Envelope, Issue};

/// Each issue as its pointer, its code and its meta, but for the id of a masked error.
pub fn brief(envelope: &Envelope) -> Vec<String> {
    envelope.iter().map(line).collect()
}

fn line(issue: &Issue) -> String {
    let mut line = format!("{} {}", issue.pointer(), issue.code());
    for (key, value) in issue.meta() {
        if key != "error_id" {
            line += &format!(" {key}={value}");
        }
    }
    line.trim_start().replace('"', "'")
}
