//! The names by which clients ask for tags: paths, and the addresses of dynamic tags.

use std::path::Path;
use std::time::Duration;

use super::plant::with_device;
use super::split_first_line;
use crate::hub::{self, Hub, Node, Tag, Write};
use crate::tag::{DataType, Status, TagType, Value, same_name};

/// The first line is `simulator` or a bundled profile's name. Each further one is a tag's path.
pub fn addresses(input: &[u8]) -> bool {
    let Some((driver, paths)) = split_first_line(input) else {
        return false;
    };
    let is_plain = driver
        .bytes()
        .all(|it| it.is_ascii_lowercase() || it == b'-');
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("profiles/{driver}.js"));
    let profile = is_plain.then(|| std::fs::read(file).ok()).flatten();
    let is_simulator = profile.is_none();
    with_device(profile, async |device| {
        let mut are_all_tags = true;
        for path in String::from_utf8_lossy(paths).lines().take(8) {
            match resolve(&device.hub, path).await {
                Some(tag) => try_out(&tag, is_simulator).await,
                None => are_all_tags = false,
            }
        }
        are_all_tags
    })
}

async fn resolve(hub: &Hub, path: &str) -> Option<Tag> {
    let node = hub.resolve([path]).nodes(None).await.remove(0);
    let node = node.inspect_err(|status| assert_eq!(*status, Status::NodeIdUnknown));
    let Node::Tag(tag) = node.ok()? else {
        return None;
    };
    assert!(same_name(tag.path(), path), "{}", tag.path());
    let again = hub.resolve([tag.path()]).nodes(None).await.remove(0);
    assert!(matches!(again, Ok(Node::Tag(again)) if again.slot() == tag.slot()));
    Some(tag)
}

/// An address that was accepted upsets no script, and a simulated one keeps what is written.
async fn try_out(tag: &Tag, is_simulator: bool) {
    let Some(tag_type) = tag.info().tag_type else {
        return;
    };
    let value = one_of(tag_type);
    let write = Write::new(tag.clone(), value.clone());
    let written = hub::write(&[write], None).results().await[0];
    let tags = std::slice::from_ref(tag);
    let sample = hub::read(tags, Duration::ZERO, None).await.remove(0);
    assert!(![written, sample.status].contains(&Status::InternalError));
    if is_simulator && tag.info().writable {
        assert_eq!((written, &sample.value), (Status::Good, &Some(value)));
    }
    match &sample.value {
        Some(Value::Array(all)) => {
            assert_eq!(
                tag_type.array_len.map(|len| len.get() as usize),
                Some(all.len())
            );
        }
        Some(read) => assert_eq!(tag_type.element.accept(read).as_ref(), Ok(read)),
        None => assert!(sample.status.is_bad()),
    }
}

fn one_of(TagType { element, array_len }: TagType) -> Value {
    // A simulated Date counts days, and does not hold every millisecond.
    let number = if element == DataType::Date {
        86_400_000
    } else {
        1
    };
    let one = element.coerce(&Value::U32(number)).unwrap();
    array_len.map_or(one.clone(), |len| {
        Value::array(vec![one; len.get() as usize])
    })
}
