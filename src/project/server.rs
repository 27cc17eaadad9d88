//! `config/server.toml`: listeners, security and limits.

use std::net::{Ipv4Addr, SocketAddr};

use super::{Item, Table};

pub(crate) const SERVER_FILE: &str = "config/server.toml";
/// The version of every file in a home.
const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ServerSettings {
    pub title: String,
    pub opcua: OpcUaSettings,
    pub max_dynamic_tags: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OpcUaSettings {
    pub listen: SocketAddr,
    pub hostnames: Vec<String>,
    pub security: Vec<SecurityPolicy>,
    pub anonymous: AnonymousAccess,
    pub namespace_uri: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SecurityPolicy {
    None,
    Basic256Sha256,
    Aes128Sha256RsaOaep,
    Aes256Sha256RsaPss,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AnonymousAccess {
    Off,
    Read,
    Write,
}

const POLICIES: [(&str, SecurityPolicy); 4] = [
    ("Basic256Sha256", SecurityPolicy::Basic256Sha256),
    ("Aes128Sha256RsaOaep", SecurityPolicy::Aes128Sha256RsaOaep),
    ("Aes256Sha256RsaPss", SecurityPolicy::Aes256Sha256RsaPss),
    ("None", SecurityPolicy::None),
];

const ANONYMOUS: [(&str, AnonymousAccess); 3] = [
    ("off", AnonymousAccess::Off),
    ("read", AnonymousAccess::Read),
    ("write", AnonymousAccess::Write),
];

impl ServerSettings {
    pub(super) fn read(file: &mut Table) -> Self {
        if file
            .whole("format", 1..=u32::MAX)
            .is_some_and(|format| format > FORMAT)
        {
            file.report("format", format!("this home is newer than format {FORMAT}, which this release reads; upgrade Tagwright"));
        }
        // Checked so that a home can already name the address of the HTTP listener.
        file.table("http", |http| http.get("listen", Item::socket_address));
        let defaults = Self::default();
        Self {
            title: file.text("title").unwrap_or(defaults.title),
            opcua: file
                .table("opcua", OpcUaSettings::read)
                .unwrap_or(defaults.opcua),
            ..defaults
        }
    }
}

impl Default for ServerSettings {
    fn default() -> Self {
        Self {
            title: String::new(),
            opcua: OpcUaSettings::default(),
            max_dynamic_tags: 1_000_000,
        }
    }
}

impl OpcUaSettings {
    fn read(table: &mut Table) -> Self {
        let defaults = Self::default();
        Self {
            listen: table
                .get("listen", Item::socket_address)
                .unwrap_or(defaults.listen),
            hostnames: table
                .list("hostnames", |name| name.text().map(str::to_owned))
                .unwrap_or_default(),
            security: table
                .list("security", |name| name.choice(&POLICIES))
                .unwrap_or(defaults.security),
            anonymous: table
                .choice("anonymous", &ANONYMOUS)
                .unwrap_or(defaults.anonymous),
            namespace_uri: table
                .text("namespace_uri")
                .unwrap_or(defaults.namespace_uri),
        }
    }
}

impl Default for OpcUaSettings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 49320).into(),
            hostnames: Vec::new(),
            security: POLICIES[..3].iter().map(|(_, policy)| *policy).collect(),
            anonymous: AnonymousAccess::Off,
            namespace_uri: "urn:tagwright:tags".to_owned(),
        }
    }
}
