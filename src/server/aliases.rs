//! An alias is a top-level folder that shows the tags of a device or a group.

use crate::hub::{Branch, Folder, Hub, Node};
use crate::project::{Alias, ConfigError};

/// Those that are mounted, each with the folder that it mirrors.
#[derive(Default)]
pub(super) struct Aliases(foldhash::HashMap<String, (Alias, Folder)>);

impl Aliases {
    /// Comes before channels are mounted, since one may take an alias's name.
    pub(super) fn remove_outdated(&mut self, hub: &Hub, aliases: &[Alias]) {
        let names: foldhash::HashSet<_> = aliases.iter().map(|alias| &alias.name).collect();
        self.0
            .extract_if(|name, _| !names.contains(name))
            .for_each(|(name, _)| hub.unmount(&name));
    }

    /// Mounts those that are new or changed, or whose target has been mounted anew.
    pub(super) fn mount_missing(&mut self, hub: &Hub, aliases: &[Alias]) -> Vec<ConfigError> {
        aliases
            .iter()
            .filter_map(|alias| self.mount(hub, alias).err())
            .collect()
    }

    fn mount(&mut self, hub: &Hub, alias: &Alias) -> Result<(), ConfigError> {
        let Some(Node::Folder(target)) = hub.find(&alias.target) else {
            self.0.remove(&alias.name);
            hub.unmount(&alias.name);
            let problem = format!(
                "there is no device or group \"{}\"; correct the alias's `target`",
                alias.target
            );
            return Err(alias.place.error(problem));
        };
        if self
            .0
            .get(&alias.name)
            .is_some_and(|(was, mirrored)| was == alias && mirrored.is(&target))
        {
            return Ok(());
        }
        let mut branch = Branch::new(&alias.name);
        mirror(&target, &alias.name, &mut branch);
        branch.describe(&alias.name, &alias.description);
        hub.mount(branch);
        self.0.insert(alias.name.clone(), (alias.clone(), target));
        Ok(())
    }
}

fn mirror(folder: &Folder, path: &str, branch: &mut Branch) {
    branch.describe(path, folder.description());
    if let Some(provider) = folder.device() {
        branch.set_device(path, provider.clone());
    }
    for child in folder.children() {
        match child {
            Node::Folder(inner) => mirror(inner, &format!("{path}.{}", inner.name()), branch),
            Node::Tag(tag) => branch.add_tag(tag.also_at(format!("{path}.{}", tag.name()))),
        }
    }
}
