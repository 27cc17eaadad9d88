//! A home and a device for the server under test. The test plays the device's driver.

use std::num::NonZeroU32;
use std::sync::LazyLock;

use opcua::types::NodeId;
use tempfile::TempDir;

use super::in_time;
use crate::disk::files_under;
use crate::hub::testing::{tag_at, writable};
use crate::hub::{Branch, Hub, Provider, QueuedWrite, Request, TagInfo};
use crate::project::testing::home_with;
use crate::project::{AnonymousAccess, SecurityPolicy, ServerSettings};
use crate::security::{PasswordHash, Pki, PkiFolder, USERS_FILE};
use crate::tag::{DataType, Sample, Status, TagType, Timestamp, Value};
use crate::ua::application::ApplicationInstance;

pub(super) const PASSWORD: &str = "correct horse";
/// The number of tags in the group `Many`, named from 0.
pub(super) const MANY: usize = 2_000;

pub(super) struct Plant {
    pub home: TempDir,
    pub settings: ServerSettings,
    pub hub: Hub,
    pub device: Provider,
}

pub(super) fn id(name: &str) -> NodeId {
    NodeId::new(2, format!("Line.PLC.{name}"))
}

/// A certificate and key that are made once for all tests. The first is the server's.
pub(super) fn application(index: usize) -> &'static (ApplicationInstance, Vec<(String, Vec<u8>)>) {
    type Made = LazyLock<(ApplicationInstance, Vec<(String, Vec<u8>)>)>;
    static MADE: [Made; 3] = [const { LazyLock::new(make) }; 3];

    fn make() -> (ApplicationInstance, Vec<(String, Vec<u8>)>) {
        let home = TempDir::new().unwrap();
        let pki = Pki::new(home.path());
        let made = ApplicationInstance::find_or_make(&pki, &Default::default()).unwrap();
        let files = [PkiFolder::Own, PkiFolder::Private]
            .into_iter()
            .flat_map(|folder| files_under(&pki.path_of(folder)).files);
        (
            made,
            files
                .map(|path| (pki.show(&path), std::fs::read(&path).unwrap()))
                .collect(),
        )
    }
    &MADE[index]
}

impl Plant {
    /// Open to anyone, and to the users `operator` and `viewer`.
    pub(super) fn new() -> Self {
        static HASH: LazyLock<PasswordHash> = LazyLock::new(|| PasswordHash::of(PASSWORD).unwrap());

        let user = |role| {
            format!(
                "[[user]]\nname = '{role}'\nrole = '{role}'\npassword_hash = '{}'\n",
                HASH.as_str()
            )
        };
        let mut files: Vec<_> = application(0)
            .1
            .iter()
            .map(|(path, bytes)| (path.as_str(), bytes.clone()))
            .collect();
        files.push((
            USERS_FILE,
            (user("operator") + &user("viewer")).into_bytes(),
        ));
        let mut settings = ServerSettings::default();
        settings.opcua.listen.set_port(0);
        settings.opcua.security.push(SecurityPolicy::None);
        settings.opcua.anonymous = AnonymousAccess::Write;
        let (hub, device) = (Hub::new(10), Provider::new());
        let mut branch = Branch::new("Line");
        branch.set_device("Line.PLC", device.clone());
        for (name, info) in tags() {
            branch.add_tag(device.add_tag(format!("Line.PLC.{name}"), info));
        }
        hub.mount(branch);
        Self {
            home: home_with(&files),
            settings,
            hub,
            device,
        }
    }

    pub(super) fn publish(&self, name: &str, sample: Sample) {
        self.device.publish([(
            tag_at(&self.hub, &format!("Line.PLC.{name}")).slot(),
            sample,
        )]);
    }

    pub(super) fn set(&self, name: &str, value: Value) {
        self.publish(name, Sample::good(value, Timestamp::now()));
    }

    pub(super) fn set_level(&self, levels: impl IntoIterator<Item = u16>) {
        levels
            .into_iter()
            .for_each(|level| self.set("Level", Value::U16(level)));
    }

    pub(super) fn fail(&self, name: &str, status: Status) {
        self.publish(name, Sample::bad(status, Timestamp::now()));
    }

    /// Waits for the next writes that are queued.
    pub(super) async fn writes(&self) -> Vec<QueuedWrite> {
        let writes = |request| match request {
            Request::Write(writes) => writes,
            _ => Vec::new(),
        };
        in_time("a write", self.device.requests())
            .await
            .into_iter()
            .flat_map(writes)
            .collect()
    }
}

fn tags() -> impl Iterator<Item = (String, TagInfo)> {
    let array_of = |element| TagInfo {
        tag_type: Some(TagType {
            element,
            array_len: NonZeroU32::new(4),
        }),
        ..writable(element)
    };
    let named = [
        ("Level", writable(DataType::Word)),
        ("Code", writable(DataType::String)),
        ("Bytes", array_of(DataType::Byte)),
        (
            "Flow",
            TagInfo {
                range: Some([0.0, 200.0]),
                units: "l/min".into(),
                writable: false,
                ..writable(DataType::Double)
            },
        ),
        ("Invalid", TagInfo::default()),
    ];
    let many = (0..MANY).map(|index| (format!("Many.{index}"), writable(DataType::Word)));
    named
        .map(|(name, info)| (name.to_owned(), info))
        .into_iter()
        .chain(many)
}
