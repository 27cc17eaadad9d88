//! Profiles for tests.

use crate::project::{FileLocation, Profile};

/// Handlers for those that a test's script leaves out. They follow it, so its lines stay true.
const USUAL: [(&str, &str); 3] = [
    ("onProfileLoad", "return { version: '2.0' };"),
    (
        "onValidateTag",
        "if (info.tag.dataType === 'Default') info.tag.dataType = 'Word';
         const [, bulk] = /^(\\d+):/.exec(info.tag.address) ?? [];
         const [, columns] = /\\[(\\d+)\\]$/.exec(info.tag.address) ?? [];
         return { ...info.tag, valid: info.tag.address !== 'invalid', bulkId: bulk, arrayColumns: columns };",
    ),
    ("onTagsRequest", "return { action: 'Receive', data: [...info.tags[0].address].map(c => c.charCodeAt(0)) };"),
];

/// By default `7:a` is in bulk 7, `a[3]` has three elements, and a request sends the address.
pub(crate) fn profile(source: &str) -> Profile {
    let mut whole = source.to_owned();
    for (name, body) in USUAL.iter().filter(|(name, _)| !source.contains(name)) {
        whole += &format!("\nfunction {name}(info) {{ {body} }}");
    }
    Profile {
        name: "test".into(),
        id: uuid::Uuid::nil(),
        description: String::new(),
        file: FileLocation::file("profiles/test.js"),
        source: Ok(whole.into()),
    }
}
