//! Where a simulator's device with `persist = true` keeps its memory.

use uuid::Uuid;

use crate::tag::fold_case;

/// `device` is `Channel.Device`, and the result is a path from the home.
///
/// Names may hold any character, so a legible part is followed by a digest that tells them apart.
pub(crate) fn memory_file(device: &str) -> String {
    let device = fold_case(device);
    let legible = |c: char| if c.is_ascii_alphanumeric() { c } else { '-' };
    let legible: String = device.chars().take(60).map(legible).collect();
    let digest = Uuid::new_v5(&Uuid::nil(), device.as_bytes());
    format!(
        "data/simulator/{legible}-{}.json",
        &digest.simple().to_string()[..12]
    )
}
