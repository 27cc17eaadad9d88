//! Changing `config/users.toml`, with its comments and order kept.

use std::fs::File;
use std::path::{Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, value};

use super::{PasswordHash, USERS_FILE, User, Users};
use crate::disk::{FileAccess, write_atomically};
use crate::project::{ConfigError, FileLocation, read_text, suggest};
use crate::tag::same_name;

const SIGNATURE: &str = "# Written by `tagwright user`.\n";

/// One change to the users. Errors are sentences for whoever ran the command.
pub(crate) struct UsersEdit {
    path: PathBuf,
    users: Users,
    tables: ArrayOfTables,
    document: DocumentMut,
    /// Keeps two commands that run at once from undoing each other.
    _lock: File,
}

impl UsersEdit {
    pub(crate) fn open(home: &Path) -> Result<Self, String> {
        let path = home.join(USERS_FILE);
        let lock_path = path.with_file_name(".users.lock");
        // Opened for reading if it exists, since another account may have made it.
        let lock = File::open(&lock_path)
            .or_else(|_| File::create(&lock_path))
            .and_then(|lock| lock.lock().map(|()| lock))
            .map_err(|error| {
                format!(
                    "{USERS_FILE} cannot be changed: {error}; check the permissions of its folder"
                )
            })?;
        let lines = |errors: Vec<ConfigError>| {
            errors
                .iter()
                .map(ConfigError::to_string)
                .collect::<Vec<_>>()
                .join("\n")
        };
        let users = Users::load(home).map_err(lines)?;
        let text = path
            .exists()
            .then(|| read_text(home, &FileLocation::file(USERS_FILE)))
            .transpose();
        let text = text.map_err(|error| error.to_string())?.unwrap_or_default();
        let mut document: DocumentMut = text
            .parse()
            .map_err(|error| format!("{USERS_FILE}: {error}"))?;
        let tables = document
            .remove("user")
            .and_then(|item| item.into_array_of_tables().ok());
        Ok(Self {
            path,
            users,
            tables: tables.unwrap_or_default(),
            document,
            _lock: lock,
        })
    }

    pub(crate) fn add(mut self, user: &User) -> Result<(), String> {
        if let Some(User { name, .. }) = self.users.named(&user.name) {
            return Err(format!(
                "the user `{name}` exists; change the password with `tagwright user \
                 passwd`, or remove the user first"
            ));
        }
        if let Some(User { name, .. }) = user
            .certificates
            .iter()
            .find_map(|c| self.users.with_certificate(c))
        {
            return Err(format!(
                "that certificate belongs to `{name}`; give each user their own"
            ));
        }
        let mut table = Table::new();
        table["name"] = value(&user.name);
        table["role"] = value(user.role.to_string());
        if let Some(hash) = &user.password {
            table["password_hash"] = value(hash.as_str());
        }
        if !user.certificates.is_empty() {
            table["certificates"] = value(Array::from_iter(&user.certificates));
        }
        self.tables.push(table);
        self.save()
    }

    pub(crate) fn set_password(mut self, name: &str, hash: &PasswordHash) -> Result<(), String> {
        let index = self.index_of(name)?;
        if let Some(table) = self.tables.get_mut(index) {
            table["password_hash"] = value(hash.as_str());
        }
        self.save()
    }

    pub(crate) fn remove(mut self, name: &str) -> Result<(), String> {
        self.tables.remove(self.index_of(name)?);
        self.save()
    }

    /// A valid file has one table for each user, in the same order.
    fn index_of(&self, name: &str) -> Result<usize, String> {
        let names = || self.users.all().iter().map(|user| user.name.as_str());
        let index = names()
            .take(self.tables.len())
            .position(|known| same_name(known, name));
        index.ok_or_else(|| format!("there is no user `{name}`; {}", suggest(name, names())))
    }

    fn save(mut self) -> Result<(), String> {
        self.document
            .insert("user", Item::ArrayOfTables(self.tables));
        let mut text = self.document.to_string();
        // A running server takes an empty file for one that an editor is still saving.
        if text.trim().is_empty() {
            text = SIGNATURE.to_owned();
        }
        write_atomically(&self.path, text.as_bytes(), FileAccess::Private).map_err(|error| {
            format!("{USERS_FILE} cannot be written: {error}; check the permissions of its folder")
        })
    }
}
