//! What a recording says before its case: the profile, the tags and the device's settings.

use super::steps::quoted;
use crate::project::ConnectionSettings;

pub(super) fn heading(profile: &str, tags: &[String], device: &ConnectionSettings) -> String {
    let tags: String = tags
        .iter()
        .map(|tag| format!("  {},\n", quoted(tag)))
        .collect();
    let usual = settings(&ConnectionSettings::default());
    let own = settings(device)
        .into_iter()
        .filter(|line| !usual.contains(line));
    let device: String = own.map(|line| line + "\n").collect();
    format!(
        "profile = {}\ntags = [\n{tags}]\n\n[device]\n{device}",
        quoted(profile)
    )
}

/// Those that shape a conversation.
fn settings(device: &ConnectionSettings) -> [String; 9] {
    [
        format!("input = {}", quoted(&device.input)),
        format!("file_name = {}", quoted(&device.file_name)),
        format!("transport = \"{}\"", device.protocol),
        format!(
            "request_timeout_ms = {}",
            device.request_timeout.as_millis()
        ),
        format!("attempts = {}", device.attempts),
        format!("retry_writes = {}", device.retry_writes),
        format!("reconnect_on_timeout = {}", device.reconnect_on_timeout),
        format!("hang_up_on_timeout = {}", device.hang_up_on_timeout),
        format!("serve_offline = {}", device.serve_offline),
    ]
}
