//! Names for new files. Any character may be in an object's name, and homes move between systems.

use std::sync::Arc;

use super::Draft;
use crate::project::{CHANNELS_FOLDER, PROFILES_FOLDER};
use crate::tag::fold_case;

/// At four bytes each, this leaves room under the usual limit of 255.
const MAX_STEM_CHARS: usize = 56;

impl Draft<'_> {
    pub(super) fn file_for_channel(&mut self, name: &str) -> Arc<str> {
        self.free_file(CHANNELS_FOLDER, &plain_stem(name), "toml")
    }

    pub(super) fn file_for_profile(&mut self, name: &str) -> Arc<str> {
        let is_portable = name.chars().count() <= MAX_STEM_CHARS
            && !name.starts_with(['.', ' '])
            && !name.contains(|c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c))
            && !is_reserved_on_windows(name);
        let stem = if is_portable {
            name.to_owned()
        } else {
            plain_stem(name)
        };
        self.free_file(PROFILES_FOLDER, &stem, "js")
    }

    /// Letter case does not count, since on some systems it does not.
    fn free_file(&mut self, folder: &str, stem: &str, extension: &str) -> Arc<str> {
        let base = self.base;
        let loaded = || {
            base.files
                .iter()
                .map(|file| fold_case(&file.place.file))
                .collect()
        };
        let taken = self.file_names.get_or_insert_with(loaded);
        let is_taken = |name: &str| {
            taken.contains(&fold_case(name))
                || base.project.home.join(name).symlink_metadata().is_ok()
        };
        let (mut name, mut number) = (format!("{folder}/{stem}.{extension}"), 1);
        while is_taken(&name) {
            number += 1;
            name = format!("{folder}/{stem}-{number}.{extension}");
        }
        taken.insert(fold_case(&name));
        name.into()
    }
}

fn plain_stem(name: &str) -> String {
    let lower = name.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let stem: String = words.join("-").chars().take(MAX_STEM_CHARS).collect();
    if stem.is_empty() || is_reserved_on_windows(&stem) {
        return format!("{stem}_");
    }
    stem
}

fn is_reserved_on_windows(stem: &str) -> bool {
    let first = stem
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_ascii_lowercase();
    let port = first.strip_suffix(|c: char| c.is_ascii_digit());
    matches!(first.as_str(), "con" | "prn" | "aux" | "nul") || matches!(port, Some("com" | "lpt"))
}
