//! Makes aliases and advanced tags follow a rename.
//!
//! Left as it was, a link would point at nothing, and then at whatever next takes the old name.

use super::Draft;
use crate::expression::rename_tags;
use crate::project::ALIASES_FILE;
use crate::project::advanced::{AdvancedTags, ELEMENT};
use crate::project::property::{Input, Rows, ValueType};
use crate::store::folder::kinds_beside;
use crate::store::{Depth, Object, ObjectKind, ObjectLocation, Record, StoreError};
use crate::tag::fold_case;

struct Rename<'a> {
    /// The object's full name as it was, and the same through each alias that leads to it. Folded.
    old_paths: foldhash::HashSet<String>,
    new_name: &'a str,
    /// What is in a tag or a tag group, folded. Beside those, `DB1.DBW0` is a device's address.
    contents: Option<foldhash::HashSet<String>>,
}

impl Draft<'_> {
    /// Returns the aliases and advanced tags that it has changed, in words.
    pub(super) fn follow_rename(
        &mut self,
        at: &ObjectLocation,
        new_name: &str,
    ) -> Result<Vec<String>, StoreError> {
        let rename = self.rename(at, new_name)?;
        let advanced =
            kinds_beside(ObjectKind::AdvancedGroup).map(|kind| (AdvancedTags::FILE, kind));
        let mut changed = Vec::new();
        for (file, kind) in [(ALIASES_FILE, ObjectKind::Alias)]
            .into_iter()
            .chain(advanced)
        {
            for entry in self.toml(file).entries_mut(kind.list_key()) {
                let before = entry.clone();
                rename.apply(entry, kind.schema(false).properties());
                if *entry != before {
                    changed.push(format!("{} \"{}\"", kind.noun(), entry.name()));
                }
            }
        }
        Ok(changed)
    }

    fn rename<'a>(&self, at: &ObjectLocation, new_name: &'a str) -> Result<Rename<'a>, StoreError> {
        let path = fold_case(&at.to_string());
        // The rest of the way from each folder above the object, under any of the folder's names.
        let mut rests: foldhash::HashMap<_, _> = splits(&path).collect();
        let mut old_paths = foldhash::HashSet::from_iter([path]);
        for alias in &self.base.project.aliases {
            if let Some(rest) = rests.get(&fold_case(&alias.target)) {
                let path = format!("{}.{rest}", fold_case(&alias.name));
                rests.extend(splits(&path));
                old_paths.insert(path);
            }
        }
        let mut contents = None;
        if matches!(at.kind, ObjectKind::Tag | ObjectKind::TagGroup) {
            let inside = Object::flatten(self.base.object(at, Depth::All)?.children, "");
            contents = Some(
                inside
                    .iter()
                    .map(|object| fold_case(object.name()))
                    .collect(),
            );
        }
        Ok(Rename {
            old_paths,
            new_name,
            contents,
        })
    }
}

impl Rename<'_> {
    fn apply(&self, entry: &mut Record, properties: Rows) {
        for property in properties.iter() {
            let text = entry.text(property.key);
            let renamed = match property.input {
                Input::TagName | Input::FolderName => text.and_then(|path| self.new_path(path)),
                Input::Expression => text.map(|text| rename_tags(text, |path| self.new_path(path))),
                _ => None,
            };
            if let Some(renamed) = renamed {
                entry.set(property.key, renamed.as_str().into());
            }
            if matches!(property.value_type, ValueType::Elements) {
                let elements = entry.entries_mut(property.key);
                elements.for_each(|element| self.apply(element, ELEMENT));
            }
        }
    }

    /// `None` if `path` is not that of the renamed object, or of something in it.
    fn new_path(&self, path: &str) -> Option<String> {
        let holds = |rest: &str| {
            self.contents
                .as_ref()
                .is_none_or(|all| all.contains(&fold_case(rest)))
        };
        let folded = fold_case(path);
        let leads_in =
            |(above, rest): (String, String)| self.old_paths.contains(&above) && holds(&rest);
        let is_itself = || self.old_paths.contains(&folded);
        let own_depth = || is_itself().then(|| path.matches('.').count());
        let depth = splits(&folded).position(leads_in).or_else(own_depth)?;
        let mut parts: Vec<_> = path.split('.').collect();
        *parts.get_mut(depth)? = self.new_name;
        Some(parts.join("."))
    }
}

/// What is before and after each dot.
fn splits(path: &str) -> impl Iterator<Item = (String, String)> {
    let dots = path.match_indices('.');
    dots.map(|(dot, _)| (path[..dot].to_owned(), path[dot + 1..].to_owned()))
}
