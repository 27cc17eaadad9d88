//! Brings what an import has read into a project that may hold things already.

use std::collections::BTreeMap;

use super::backup::{BackupReason, back_up};
use super::report::ImportReport;
use super::{Notes, ObjectJson, ValidationError};
use crate::project::Profile;
use crate::store::{
    Depth, Draft, Field, Object, ObjectKind, ObjectLocation, OnConflict, StoreError,
};
use crate::tag::{fold_case, groups_above};

pub(super) struct Merge<'a, 'b> {
    draft: &'a mut Draft<'b>,
    on_conflict: OnConflict,
    report: ImportReport,
}

impl<'a, 'b> Merge<'a, 'b> {
    pub(super) fn new(draft: &'a mut Draft<'b>, on_conflict: OnConflict, notes: Notes) -> Self {
        let report = ImportReport::new(notes);
        Self {
            draft,
            on_conflict,
            report,
        }
    }

    /// Makes a backup if anything is replaced.
    pub(super) fn finish(mut self) -> Result<ImportReport, StoreError> {
        if self.report.replaced > 0 && !self.draft.is_dry_run {
            self.report.backup = Some(back_up(self.draft.base, BackupReason::BeforeImport)?);
        }
        Ok(self.report)
    }

    pub(super) fn project(&mut self, mut project: Object) -> Result<(), StoreError> {
        self.title_and_description(&project)?;
        let unnumbered =
            |objects: Vec<Object>| objects.into_iter().map(|object| (0, object)).collect();
        // Profiles first, for the channels that name them.
        for fixed in project
            .children
            .extract_if(.., |child| child.kind.is_fixed())
        {
            self.objects(
                &ObjectLocation::fixed(fixed.kind),
                unnumbered(Object::flatten(fixed.children, "")),
            )?;
        }
        project
            .children
            .iter()
            .for_each(|channel| self.warn_if_incomplete(channel));
        self.objects(&ObjectLocation::PROJECT, unnumbered(project.children))
    }

    fn title_and_description(&mut self, project: &Object) -> Result<(), StoreError> {
        let mut keys = self
            .draft
            .base
            .object(&ObjectLocation::PROJECT, Depth::Own)?
            .keys;
        for key in ["title", "description"] {
            let old = keys.text(key).unwrap_or_default();
            match project.keys.text(key).filter(|new| *new != old) {
                Some(new) if old.is_empty() || self.on_conflict == OnConflict::Replace => {
                    self.report.replaced += usize::from(!old.is_empty());
                    keys.set(key, Field::from(new));
                }
                Some(new) => self.report.notes.unsupported.push(format!(
                    "the project's {key} \"{new}\": it has another; replace that with --replace"
                )),
                None => {}
            }
        }
        self.draft.update(&ObjectLocation::PROJECT, keys).map(drop)
    }

    fn warn_if_incomplete(&mut self, channel: &Object) {
        let Some(reference) = channel.keys.text("profile") else {
            return;
        };
        let (name, corrected) = (channel.name(), &mut self.report.notes.corrected);
        if Profile::find(self.draft.profiles(), reference).is_err() {
            corrected.push(format!("channel \"{name}\": its profile \"{reference}\" is not here; add it, or set the channel's `profile`"));
        }
    }

    /// Adds objects whose line in the file is given, or else 0.
    pub(super) fn objects(
        &mut self,
        parent: &ObjectLocation,
        mut objects: Vec<(u32, Object)>,
    ) -> Result<(), StoreError> {
        // A group before what is in it, which would imply it.
        objects.sort_by_key(|(_, object)| match object.kind {
            kind if kind.is_group() => object.name().matches('.').count(),
            _ => usize::MAX,
        });
        let present = Object::flatten(
            self.draft
                .base
                .object(parent, depth_to_compare(parent))?
                .children,
            "",
        );
        let present: foldhash::HashMap<_, _> = present
            .iter()
            .map(|old| (fold_case(old.name()), old))
            .collect();
        let mut seen = foldhash::HashMap::default();
        let (mut labels, mut accepted) = (Vec::new(), Vec::new());
        // Under the running group of the same name, their links would start to write.
        let mut refused_disabled_groups = foldhash::HashSet::default();
        for (line, object) in objects {
            let label = Label {
                line,
                kind: object.kind,
                name: object.name().to_owned(),
            };
            let old = present.get(&fold_case(object.name()));
            if let Some(first) = seen.insert(fold_case(object.name()), line) {
                self.leave_out(
                    &label,
                    &format!("line {first} has that name too; rename one"),
                );
            } else if old.is_some_and(|old| self.is_same(parent, old, &object)) {
                self.report.unchanged += 1;
            } else if groups_above(object.name())
                .any(|group| refused_disabled_groups.contains(&group))
            {
                self.leave_out(
                    &label,
                    "its group is disabled in the file and was left out; use --replace",
                );
            } else if old.is_some() && self.on_conflict == OnConflict::Refuse {
                if object.kind.is_group()
                    && matches!(object.keys.get("enabled"), Some(Field::Flag(false)))
                {
                    refused_disabled_groups.insert(fold_case(object.name()));
                }
                self.leave_out(
                    &label,
                    "it is there already, and differs; replace it with --replace",
                );
            } else {
                let mut counts = BTreeMap::new();
                count_below(&object, &mut counts);
                labels.push((label, counts, old.is_some()));
                accepted.push(object);
            }
        }
        drop((seen, present));
        for ((label, below, replaces), added) in
            labels
                .into_iter()
                .zip(self.draft.add(parent, accepted, self.on_conflict)?)
        {
            match added {
                Ok(()) => self.report.add(label.kind, &label.name, below, replaces),
                Err(error) => self.leave_out(&label, &ValidationError::from(error).to_string()),
            }
        }
        Ok(())
    }

    fn is_same(&self, parent: &ObjectLocation, old: &Object, new: &Object) -> bool {
        let json = |object| serde_json::to_string(&ObjectJson::as_in_file(object)).ok();
        let whole = (old.kind == ObjectKind::Channel).then(|| {
            self.draft
                .base
                .object(&parent.child(old.kind, old.name()), Depth::All)
        });
        let whole = whole.and_then(Result::ok);
        old.kind == new.kind && json(whole.as_ref().unwrap_or(old)) == json(new)
    }

    fn leave_out(&mut self, Label { line, kind, name }: &Label, why: &str) {
        let line = if *line == 0 {
            String::new()
        } else {
            format!("line {line}: ")
        };
        self.report
            .notes
            .errors
            .push(format!("{line}{} \"{name}\": {why}", kind.noun()));
    }
}

struct Label {
    line: u32,
    kind: ObjectKind,
    name: String,
}

/// Tags and groups are merged one by one, and a channel as a whole.
fn depth_to_compare(parent: &ObjectLocation) -> Depth {
    if parent.kind == ObjectKind::Project {
        Depth::Children
    } else {
        Depth::All
    }
}

fn count_below(object: &Object, counts: &mut BTreeMap<ObjectKind, usize>) {
    for child in &object.children {
        *counts.entry(child.kind).or_default() += 1;
        count_below(child, counts);
    }
}
