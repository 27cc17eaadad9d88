//! What an import did, in words for whoever asked for it.

use std::collections::BTreeMap;

use super::{NoteList, Notes};
use crate::store::ObjectKind;

pub(crate) struct ImportReport {
    pub notes: Notes,
    counts: BTreeMap<ObjectKind, usize>,
    /// The channels, profiles and aliases that came in.
    named: NoteList,
    pub(super) replaced: usize,
    /// The file that holds the project as it was before anything was replaced.
    pub(super) backup: Option<String>,
    /// There already, and the same.
    pub(super) unchanged: usize,
}

impl ImportReport {
    pub(super) fn new(notes: Notes) -> Self {
        Self {
            notes,
            counts: BTreeMap::new(),
            named: NoteList::default(),
            replaced: 0,
            backup: None,
            unchanged: 0,
        }
    }

    pub(super) fn add(
        &mut self,
        kind: ObjectKind,
        name: &str,
        below: BTreeMap<ObjectKind, usize>,
        replaces: bool,
    ) {
        if matches!(
            kind,
            ObjectKind::Channel | ObjectKind::Profile | ObjectKind::Alias
        ) {
            let replaced = if replaces {
                ", in place of the one that was there"
            } else {
                ""
            };
            self.named
                .push(format!("{} \"{name}\"{replaced}", kind.noun()));
        }
        for (kind, count) in below.into_iter().chain([(kind, 1)]) {
            *self.counts.entry(kind).or_default() += count;
        }
        self.replaced += usize::from(replaces);
    }

    pub(crate) fn changes_anything(&self) -> bool {
        !self.counts.is_empty() || self.replaced > 0
    }

    /// Such as "1 channel, 2 devices, 40 tags".
    pub(crate) fn summary(&self) -> String {
        let amount = |(kind, count): (&ObjectKind, &usize)| match (kind, count) {
            (_, 1) => format!("1 {}", kind.noun()),
            (ObjectKind::Alias, _) => format!("{count} aliases"),
            _ => format!("{count} {}s", kind.noun()),
        };
        let amounts: Vec<_> = self.counts.iter().map(amount).collect();
        if amounts.is_empty() {
            "nothing".to_owned()
        } else {
            amounts.join(", ")
        }
    }

    /// What came in, what was corrected and what was left out. Lines may hold any character.
    pub(crate) fn lines(&self) -> Vec<String> {
        let Notes {
            corrected,
            unsupported,
            errors,
            ignored,
        } = &self.notes;
        let mut lines = vec![format!("Came in: {}", self.summary())];
        lines.extend(self.named.lines().map(|name| format!("  {name}")));
        if self.replaced > 0 {
            lines.push(format!("Replaced: {}", self.replaced));
        }
        if let Some(file) = &self.backup {
            lines.push(format!(
                "The project as it was is in {file}; to go back, import that with --replace"
            ));
        }
        if self.unchanged > 0 {
            lines.push(format!(
                "Tags and other objects that the project already has, with the same settings: {}",
                self.unchanged
            ));
        }
        for (title, notes) in [
            (
                "Corrected, or to be checked:",
                corrected.lines().collect::<Vec<_>>(),
            ),
            (
                "Left out:",
                errors.lines().chain(unsupported.lines()).collect(),
            ),
            (
                "Left out, as settings that mean nothing here:",
                ignored.keys().cloned().collect(),
            ),
        ] {
            lines.extend(notes.first().map(|_| title.to_owned()));
            lines.extend(notes.iter().map(|note| format!("  {note}")));
        }
        lines
    }
}
