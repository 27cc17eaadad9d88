//! `config/server.toml`: listeners, security and limits.

mod http;
mod limits;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

pub(crate) use http::{HttpListener, HttpSettings};
pub(crate) use limits::Limits;

use super::{Item, Table};

pub(crate) const SERVER_FILE: &str = "config/server.toml";
/// The version of every file in a home.
const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ServerSettings {
    pub title: String,
    pub opcua: OpcUaSettings,
    pub http: HttpSettings,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OpcUaSettings {
    pub listen: SocketAddr,
    pub hostnames: Vec<String>,
    pub security: Vec<SecurityPolicy>,
    pub anonymous: AnonymousAccess,
    pub namespace_uri: String,
    pub limits: Limits,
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
            file.report(
                "format",
                format!(
                    "this home is newer than format {FORMAT}, which this release \
                     reads; upgrade Tagwright"
                ),
            );
        }
        let http = file.table("http", HttpSettings::read);
        let opcua = file.table("opcua", OpcUaSettings::read);
        Self {
            title: file.text("title").unwrap_or_default(),
            opcua: opcua.unwrap_or_default(),
            http: http.unwrap_or_default(),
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
            hostnames: table.list("hostnames", host_name).unwrap_or_default(),
            security: read_policies(table).unwrap_or(defaults.security),
            anonymous: table
                .choice("anonymous", &ANONYMOUS)
                .unwrap_or(defaults.anonymous),
            namespace_uri: table
                .get("namespace_uri", namespace_uri)
                .unwrap_or(defaults.namespace_uri),
            limits: table
                .table("limits", Limits::read)
                .unwrap_or(defaults.limits),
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
            limits: Limits::default(),
        }
    }
}

fn read_policies(table: &mut Table) -> Option<Vec<SecurityPolicy>> {
    let mut entries = 0;
    let listed = table.list("security", |name| {
        entries += 1;
        name.choice(&POLICIES)
    })?;
    if entries == 0 {
        table.report(
            "security",
            "`security` is empty, so no client could connect; delete the line to \
             offer every secure policy",
        );
    }
    let each_once = POLICIES.iter().map(|(_, policy)| *policy);
    Some(each_once.filter(|policy| listed.contains(policy)).collect())
}

fn host_name(item: Item) -> Result<String, String> {
    let host = item.text()?.trim();
    let is_name = (1..=253).contains(&host.len())
        && host
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    if is_name || host.parse::<IpAddr>().is_ok() {
        return Ok(host.to_owned());
    }
    Err(format!(
        "cannot hold \"{host}\"; give a host name or an IP address alone, \
         without `opc.tcp://` or a port"
    ))
}

fn namespace_uri(item: Item) -> Result<String, String> {
    match item.text()? {
        "" | "http://opcfoundation.org/UA/" => {
            Err("must be a name of its own, like \"KEPServerEX\"".to_owned())
        }
        uri => Ok(uri.to_owned()),
    }
}
