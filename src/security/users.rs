//! `config/users.toml`: the users, their roles and how each proves who they are.

use std::fmt;
use std::path::Path;

use super::PasswordHash;
use crate::project::{ConfigError, FileLocation, Item, Table, keep_unique, read_optional};
use crate::tag::same_name;

pub(crate) const USERS_FILE: &str = "config/users.toml";
const MAX_NAME_CHARS: usize = 128;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Users(Vec<User>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct User {
    pub name: String,
    pub role: Role,
    pub password: Option<PasswordHash>,
    /// The SHA-256 fingerprints of the certificates that log in as this user.
    pub certificates: Vec<String>,
}

/// Each role has the rights of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(crate) enum Role {
    /// Reads
    Viewer,
    /// Also writes
    Operator,
    /// Also configures
    Admin,
}

impl Users {
    /// A home without the file has no users.
    pub(crate) fn load(home: &Path) -> Result<Self, Vec<ConfigError>> {
        let mut errors = Vec::new();
        let read = |file: &mut Table| file.tables("user", User::read);
        let mut users = read_optional(home, USERS_FILE, &mut errors, read).unwrap_or_default();
        keep_unique(
            &mut users,
            "user",
            |(user, place)| (&user.name, place.clone()),
            |error| errors.push(error),
        );
        for (index, (user, place)) in users.iter().enumerate() {
            let shares_one = |other: &User| {
                other
                    .certificates
                    .iter()
                    .any(|c| user.certificates.contains(c))
            };
            if let Some((other, _)) = users[..index].iter().find(|(other, _)| shares_one(other)) {
                errors.push(place.error(format!(
                    "`{}` has a certificate of `{}`; give each user their own",
                    user.name, other.name
                )));
            }
        }
        if !errors.is_empty() {
            errors.sort();
            return Err(errors);
        }
        Ok(Self(users.into_iter().map(|(user, _)| user).collect()))
    }

    pub(crate) fn all(&self) -> &[User] {
        &self.0
    }

    /// Names match without regard to case.
    pub(crate) fn named(&self, name: &str) -> Option<&User> {
        self.0.iter().find(|user| same_name(&user.name, name))
    }

    pub(super) fn with_certificate(&self, fingerprint: &str) -> Option<&User> {
        self.0
            .iter()
            .find(|user| user.certificates.iter().any(|own| own == fingerprint))
    }
}

impl User {
    /// HTTP's Basic authentication cannot carry a colon.
    pub(crate) fn check_name(name: &str) -> Result<String, String> {
        let valid = (1..=MAX_NAME_CHARS).contains(&name.chars().count())
            && name.trim() == name
            && !name.contains(|c: char| c == ':' || c.is_control());
        valid.then(|| name.to_owned()).ok_or(format!(
            "must be 1 to {MAX_NAME_CHARS} characters, with no `:`, no control character \
             and no space at either end"
        ))
    }

    fn read(table: &mut Table) -> Option<(Self, FileLocation)> {
        let name = table.require("name", "\"scada\"", |item| Self::check_name(item.text()?));
        let roles = [Role::Viewer, Role::Operator, Role::Admin].map(|role| (role.name(), role));
        let role = table.require("role", "\"viewer\"", |item| item.choice(&roles));
        let password = table.get("password_hash", |item| {
            PasswordHash::parse(item.text()?).ok_or_else(|| {
                "is not a usable Argon2 hash; delete the line, then run \
                 `tagwright user passwd NAME`"
                    .to_owned()
            })
        });
        let certificates = table.list("certificates", fingerprint).unwrap_or_default();
        Some((
            Self {
                name: name?,
                role: role?,
                password,
                certificates,
            },
            table.place(),
        ))
    }
}

/// Also takes the form that OpenSSL prints, in capitals and with colons.
fn fingerprint(item: Item) -> Result<String, String> {
    let digits = item.text()?.trim().replace(':', "").to_ascii_lowercase();
    let valid = digits.len() == 64 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    valid
        .then_some(digits)
        .ok_or_else(|| "must list SHA-256 fingerprints, of 64 hexadecimal digits each".to_owned())
}

impl Role {
    pub(crate) fn may_write(self) -> bool {
        self >= Self::Operator
    }

    fn name(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Admin => "admin",
        }
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::testing::home_with;

    fn errors_of(text: &str) -> Vec<String> {
        let errors = Users::load(home_with(&[(USERS_FILE, text)]).path()).unwrap_err();
        errors.iter().map(ConfigError::to_string).collect()
    }

    #[test]
    fn every_error_is_reported_at_its_line_and_no_secret_is_repeated() {
        let errors = errors_of(
            "[[user]]\nname = 'a:b'\nrole = 'operater'\npassword_hash = 'hunter2'\ncertificates = ['12']\n",
        );
        let starts = [
            "2: `name`",
            "3: `role`",
            "4: `password_hash`",
            "5: `certificates`",
        ];
        assert_eq!(errors.len(), starts.len(), "{errors:?}");
        for (error, start) in errors.iter().zip(starts) {
            assert!(
                error.starts_with(&format!("{USERS_FILE}:{start}")),
                "{error}"
            );
            assert!(!error.contains("hunter2"));
        }
    }

    #[test]
    fn two_users_share_neither_a_name_nor_a_certificate() {
        let user = |name| {
            format!(
                "[[user]]\nname = '{name}'\nrole = 'viewer'\ncertificates = ['{}']\n",
                "ab".repeat(32)
            )
        };
        assert!(errors_of(&(user("hmi") + &user("HMI")))[0].starts_with("config/users.toml:5:"));
        assert!(
            errors_of(&(user("hmi") + &user("mes")))[0]
                .contains("`mes` has a certificate of `hmi`")
        );
    }
}
