//! `[http]`: the listener of the Configuration API, and what its clients may do.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use crate::project::{Item, Table};

const DEFAULT_BODY_MIB: u32 = 64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HttpSettings {
    /// Takes effect at a start. The rest does at once.
    pub listener: HttpListener,
    pub max_body_bytes: usize,
    /// Outside the home, where the API may point a device's `base_path`.
    pub allowed_folders: Vec<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HttpListener {
    pub address: SocketAddr,
    pub tls: bool,
    /// The files of the user's own certificate and key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl HttpSettings {
    pub(super) fn read(table: &mut Table) -> Self {
        let address = table.get("listen", Item::socket_address);
        let address = address.unwrap_or(Self::default().listener.address);
        let identity = if table.has("certificate") || table.has("private_key") {
            let certificate = table.require("certificate", "\"pki/https/plant.pem\"", path);
            certificate.zip(table.require("private_key", "\"pki/private/plant.pem\"", path))
        } else {
            table
                .get("certificate", path)
                .zip(table.get("private_key", path))
        };
        // Basic authentication sends the password with every request.
        let needs_tls = identity.is_some() || !address.ip().is_loopback();
        let tls = table.flag("tls").unwrap_or(needs_tls);
        let body_mib = table
            .whole("max_body_mib", 1..=2_048)
            .unwrap_or(DEFAULT_BODY_MIB);
        Self {
            listener: HttpListener {
                address,
                tls,
                identity,
            },
            max_body_bytes: (body_mib as usize) << 20,
            allowed_folders: table.list("allowed_folders", path).unwrap_or_default(),
        }
    }
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            listener: HttpListener {
                address: (Ipv4Addr::LOCALHOST, 57412).into(),
                tls: false,
                identity: None,
            },
            max_body_bytes: (DEFAULT_BODY_MIB as usize) << 20,
            allowed_folders: Vec::new(),
        }
    }
}

fn path(item: Item) -> Result<PathBuf, String> {
    match item.text()? {
        "" => Err("must be a path, absolute or from the home".to_owned()),
        path => Ok(path.into()),
    }
}

#[cfg(test)]
mod tests {
    use crate::project::testing::home_with;
    use crate::project::{Project, SERVER_FILE};

    #[test]
    fn plain_http_leaves_loopback_only_when_asked_to() {
        for (keys, is_tls) in [
            ("", false),
            ("listen = '[::1]:1'", false),
            ("listen = '0.0.0.0:1'", true),
            ("listen = '192.0.2.1:1'", true),
            ("listen = '0.0.0.0:1'\ntls = false", false),
        ] {
            let home = home_with(&[(SERVER_FILE, format!("[http]\n{keys}"))]);
            let settings = Project::load(home.path()).unwrap().server;
            assert_eq!(settings.http.listener.tls, is_tls, "{keys}");
        }
    }
}
