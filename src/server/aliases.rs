//! An alias is a top-level folder that shows the tags of a device or a group.

use crate::hub::{Branch, Folder, Hub, Node};
use crate::project::{Alias, Fault};

pub(super) fn mount(hub: &Hub, alias: &Alias) -> Result<(), Fault> {
    let Some(Node::Folder(target)) = hub.find(&alias.target) else {
        let problem = format!(
            "there is no device or group \"{}\"; correct the alias's `target`",
            alias.target
        );
        return Err(alias.place.fault(problem));
    };
    let mut branch = Branch::new(&alias.name);
    mirror(&target, &alias.name, &mut branch);
    branch.describe(&alias.name, &alias.description);
    hub.mount(branch);
    Ok(())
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
