//! That an edit is whole whenever it is cut short, and costs only the files that it is about.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use super::journal::{self, FileChange};
use super::*;
use crate::project::testing::home_with;

const FILES: [&str; 3] = [
    "config/channels/a.toml",
    "config/channels/b.toml",
    "config/channels/c.toml",
];

fn channel(name: &str) -> String {
    format!("name = '{name}'\ndriver = 'simulator'\n[[device]]\nname = 'D'\n")
}

fn channel_names(home: &Path) -> Vec<String> {
    let snapshot = Store::open(home).unwrap().current();
    snapshot
        .project
        .channels
        .iter()
        .map(|channel| channel.name.clone())
        .collect()
}

fn add_tag(store: &Store, channel: &str) -> Result<(), StoreError> {
    let device = ObjectLocation::PROJECT
        .child(ObjectKind::Channel, channel)
        .child(ObjectKind::Device, "D");
    let mut tag = Object::new(ObjectKind::Tag, Record::named("T"));
    tag.keys.set("address", "K0".into());
    store.edit(|draft| draft.add(&device, vec![tag], OnConflict::Refuse)?.remove(0))
}

/// Prepares an edit that replaces one file, removes one and adds one, and does its first steps.
fn cut_short(steps_done: usize) -> tempfile::TempDir {
    let home = home_with(&[(FILES[0], channel("A")), (FILES[1], channel("B"))]);
    let contents = [Some(channel("New A")), None, Some(channel("C"))];
    let change = |(file, content): (&str, Option<String>)| FileChange {
        file: file.into(),
        content: content.map(Into::into),
    };
    let changes: Vec<_> = FILES.into_iter().zip(contents).map(change).collect();
    let steps = journal::begin(
        home.path(),
        &changes,
        &Store::read_whole(home.path()).unwrap(),
    )
    .unwrap();
    steps[..steps_done]
        .iter()
        .for_each(|step| step.take(home.path()).unwrap());
    home
}

#[test]
fn an_edit_that_has_its_journal_is_completed_from_any_step() {
    for steps_done in 0..=FILES.len() {
        let home = cut_short(steps_done);
        assert_eq!(channel_names(home.path()), ["New A", "C"]);
        assert!(!home.path().join("data/journal.json").exists());
    }
}

#[test]
fn an_edit_without_its_journal_leaves_no_trace() {
    let home = cut_short(0);
    fs::remove_file(home.path().join("data/journal.json")).unwrap();
    assert_eq!(channel_names(home.path()), ["A", "B"]);
    assert_eq!(
        fs::read_dir(home.path().join("config/channels"))
            .unwrap()
            .count(),
        2
    );
}

#[test]
fn a_file_that_was_edited_after_the_crash_wins_and_the_edit_is_kept_beside_it() {
    let home = cut_short(0);
    fs::write(home.path().join(FILES[0]), channel("By hand")).unwrap();
    assert_eq!(channel_names(home.path()), ["By hand", "C"]);
    let kept = fs::read_to_string(home.path().join(format!("{}.unapplied", FILES[0])));
    assert_eq!(kept.unwrap(), channel("New A"));
}

#[test]
fn an_edit_reads_no_other_channel_again() {
    let home = home_with(&[(FILES[0], channel("A")), (FILES[1], channel("B"))]);
    let store = Store::open(home.path()).unwrap();
    let before = store.current();
    add_tag(&store, "A").unwrap();
    store.reload().unwrap();
    let after = store.current();
    assert_eq!(after.id, before.id + 1);
    assert_eq!(after.project.channels[0].devices[0].tags.len(), 1);
    assert!(Arc::ptr_eq(
        &after.project.channels[1],
        &before.project.channels[1]
    ));
    assert!(Arc::ptr_eq(
        &after.project.advanced,
        &before.project.advanced
    ));
}

#[cfg(unix)]
#[test]
fn an_edited_file_stays_private_and_a_link_stays_a_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let home = home_with(&[("elsewhere.toml", channel("A")), (FILES[1], channel("B"))]);
    let (real, link) = (
        home.path().join("elsewhere.toml"),
        home.path().join(FILES[0]),
    );
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    add_tag(&Store::open(home.path()).unwrap(), "A").unwrap();
    assert!(link.is_symlink());
    assert!(fs::read_to_string(&real).unwrap().contains("K0"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn the_audit_log_goes_on_after_a_line_that_was_cut_short() {
    let home = home_with(&[("data/audit.jsonl", "{\"id\":7}\n{\"id\":8,\"us")]);
    let log = AuditLog::of(home.path());
    log.append(AuditEntry::default());
    assert_eq!(
        log.newest_first().map(|entry| entry.id).collect::<Vec<_>>(),
        [8, 7]
    );
}
