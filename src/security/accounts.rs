//! The users of a running server: logging in, and following changes to their file.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;
use tokio::time::Instant;

use super::file_watch::on_save;
use super::throttle::LoginThrottle;
use super::{Certificate, PasswordHash, Role, USERS_FILE, Users};
use crate::disk::FileStamp;
use crate::project::ConfigError;

/// Each check takes a core and 19 MiB.
const PARALLEL_CHECKS: usize = 2;
/// How long the file may be missing or empty, as while an editor saves it, before that is believed.
const SAVE_TIME: Duration = Duration::from_secs(1);

/// A handle. A server has one set for all its protocols, so that a guess at one slows the others.
#[derive(Clone)]
pub(crate) struct Accounts {
    home: PathBuf,
    /// Replaced whole, so that checking a role waits for no lock and no disk.
    users: Arc<ArcSwap<Users>>,
    file_state: Arc<Mutex<UsersFileState>>,
    throttle: Arc<LoginThrottle>,
    checks: Arc<Semaphore>,
}

struct UsersFileState {
    /// Of the file that `users` came from.
    stamp: Option<FileStamp>,
    /// Why the file has not loaded since, as it was logged.
    errors: Vec<ConfigError>,
    missing_since: Option<Instant>,
}

/// Proof that a user logged in. It holds for as long as the user keeps that password or
/// certificate.
#[derive(Clone, Debug)]
pub(crate) struct Login {
    name: Arc<str>,
    credential: Credential,
}

#[derive(Clone, Debug)]
enum Credential {
    Password(PasswordHash),
    /// With its fingerprint.
    Certificate(Certificate, Arc<str>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoginError {
    /// Which of the two is not told.
    WrongUserOrPassword,
    TooManyAttempts,
}

impl Accounts {
    pub(crate) fn open(home: &Path) -> Result<Self, Vec<ConfigError>> {
        let stamp = stamp_of_users(home);
        Ok(Self {
            home: home.to_owned(),
            users: Arc::new(ArcSwap::from_pointee(Users::load(home)?)),
            file_state: Arc::new(Mutex::new(UsersFileState {
                stamp,
                errors: Vec::new(),
                missing_since: None,
            })),
            throttle: Arc::default(),
            checks: Arc::new(Semaphore::new(PARALLEL_CHECKS)),
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.users.load().all().is_empty()
    }

    /// Reads the file again if it has changed. A file with errors leaves the users as they were, and is
    /// tried again each time: the error may be the system's, and pass with no change to the file.
    pub(crate) fn refresh(&self) {
        let mut file_state = self.file_state.lock();
        let stamp = stamp_of_users(&self.home);
        let missing_since = file_state.missing_since.unwrap_or_else(Instant::now);
        file_state.missing_since = stamp.is_none().then_some(missing_since);
        if stamp == file_state.stamp || (stamp.is_none() && missing_since.elapsed() < SAVE_TIME) {
            return;
        }
        match Users::load(&self.home) {
            Ok(users) => {
                self.users.store(Arc::new(users));
                file_state.stamp = stamp;
                if !std::mem::take(&mut file_state.errors).is_empty() {
                    tracing::info!(target: "security", "{USERS_FILE} is in effect again");
                }
            }
            Err(errors) if errors == file_state.errors => {}
            Err(errors) => {
                for error in &errors {
                    tracing::error!(target: "security", "{error}. The users stay as they were");
                }
                file_state.errors = errors;
            }
        }
    }

    /// Refreshes as soon as the file has been saved, for as long as the result is kept. Not every
    /// system and disk reports a save, so the caller must still refresh at intervals.
    pub(crate) fn watch(&self) -> Option<impl Send + use<>> {
        let accounts = self.clone();
        on_save(&self.home.join(USERS_FILE), move || accounts.refresh()).ok()
    }

    pub(crate) async fn log_in(
        &self,
        name: &str,
        password: Vec<u8>,
        from: IpAddr,
    ) -> Result<Login, LoginError> {
        self.log_in_encrypted(name, || password, from).await
    }

    /// `decrypt` may block. It runs in the address's turn, so that an attacker cannot have more
    /// passwords decrypted than checked.
    pub(crate) async fn log_in_encrypted(
        &self,
        name: &str,
        decrypt: impl FnOnce() -> Vec<u8> + Send + 'static,
        from: IpAddr,
    ) -> Result<Login, LoginError> {
        let turn = self
            .throttle
            .begin_attempt(from.to_canonical())
            .await
            .ok_or(LoginError::TooManyAttempts)?;
        let permit = self.checks.clone().acquire_owned().await;
        self.refresh();
        let user = self.users.load().named(name).cloned();
        let check = move || {
            let _permit = permit;
            let password = decrypt();
            let Some((hash, name)) = user.and_then(|user| Some((user.password?, user.name))) else {
                PasswordHash::verify_dummy_hash(&password);
                return None;
            };
            hash.matches(&password).then(|| Login {
                name: name.into(),
                credential: Credential::Password(hash),
            })
        };
        // A task of its own, so that closing the connection does not cut the delay short.
        let attempt = tokio::spawn(async move {
            let login = spawn_blocking(check).await.ok().flatten();
            if login.is_none() {
                turn.fail().await;
            }
            login
        });
        attempt
            .await
            .ok()
            .flatten()
            .ok_or(LoginError::WrongUserOrPassword)
    }

    /// The caller has seen that the peer holds the certificate's key.
    pub(crate) fn log_in_by_certificate(&self, certificate: &Certificate) -> Option<Login> {
        self.refresh();
        let fingerprint = certificate.fingerprint();
        let name = self
            .users
            .load()
            .with_certificate(&fingerprint)?
            .name
            .as_str()
            .into();
        Some(Login {
            name,
            credential: Credential::Certificate(certificate.clone(), fingerprint.into()),
        })
    }

    /// The user's present role, or `None` if the login no longer holds. Never blocks.
    pub(crate) fn role_of(&self, login: &Login) -> Option<Role> {
        let users = self.users.load();
        let user = users.named(&login.name)?;
        let holds = match &login.credential {
            Credential::Password(hash) => user.password.as_ref() == Some(hash),
            Credential::Certificate(_, used) => user.certificates.iter().any(|own| **own == **used),
        };
        holds.then_some(user.role)
    }
}

/// `None` while the file is missing or empty.
fn stamp_of_users(home: &Path) -> Option<FileStamp> {
    FileStamp::of(&home.join(USERS_FILE)).filter(FileStamp::has_content)
}

impl Login {
    /// As the file spells it.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn certificate(&self) -> Option<&Certificate> {
        match &self.credential {
            Credential::Password(_) => None,
            Credential::Certificate(certificate, _) => Some(certificate),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::project::testing::home_with;

    #[tokio::test(start_paused = true)]
    async fn passwords_are_decrypted_no_faster_than_they_may_be_tried() {
        let home = home_with(&[(USERS_FILE, "")]);
        let accounts = Accounts::open(home.path()).unwrap();
        // Each protocol has a handle of its own, and may spell the address its own way.
        let handles = [
            (accounts.clone(), "127.0.0.1"),
            (accounts, "::ffff:127.0.0.1"),
        ];
        let (start, times) = (Instant::now(), Arc::new(Mutex::new(Vec::new())));
        let guess = |number: usize| {
            let (accounts, address) = &handles[number % 2];
            let times = times.clone();
            let decrypt = move || {
                times.lock().push(start.elapsed().as_millis());
                Vec::new()
            };
            accounts.log_in_encrypted("hmi", decrypt, address.parse().unwrap())
        };
        futures_util::future::join_all((0..5).map(guess)).await;
        assert_eq!(*times.lock(), [0, 0, 0, 250, 750]);
    }

    #[test]
    fn a_save_is_noticed_with_no_refresh_and_a_role_is_known_during_one() {
        let text = |role| {
            let fingerprint = "ab".repeat(32);
            format!("[[user]]\nname = 'hmi'\nrole = '{role}'\ncertificates = ['{fingerprint}']")
        };
        let home = home_with(&[(USERS_FILE, text("operator"))]);
        let accounts = Accounts::open(home.path()).unwrap();
        let der = rcgen::generate_simple_self_signed([]).unwrap().cert;
        let certificate = Certificate::chain_from(der.der()).remove(0);
        let login = Login {
            name: "hmi".into(),
            credential: Credential::Certificate(certificate, "ab".repeat(32).into()),
        };
        let _watch = accounts.watch().unwrap();
        let (file, draft) = (home.path().join(USERS_FILE), home.path().join("draft"));
        let wait_for = |role| {
            let has_role = |_| {
                std::thread::sleep(Duration::from_millis(1));
                accounts.role_of(&login) == Some(role)
            };
            assert!((0..60_000).any(has_role), "{role}");
        };
        std::fs::write(&file, text("viewer")).unwrap();
        wait_for(Role::Viewer);
        std::fs::write(&draft, text("admin")).unwrap();
        std::fs::rename(&draft, &file).unwrap();
        wait_for(Role::Admin);
        let _refresh_on_a_slow_disk = accounts.file_state.lock();
        assert_eq!(accounts.role_of(&login), Some(Role::Admin));
    }

    #[tokio::test]
    async fn a_login_follows_the_file_but_outlasts_an_invalid_or_unfinished_save() {
        let hash = PasswordHash::of("pw").unwrap();
        let text = |role| {
            format!(
                "[[user]]\nname = 'Hmi'\nrole = '{role}'\npassword_hash = '{}'",
                hash.as_str()
            )
        };
        let home = home_with(&[(USERS_FILE, text("operator"))]);
        let accounts = Accounts::open(home.path()).unwrap();
        let login = accounts
            .log_in("HMI", b"pw".into(), [127, 0, 0, 1].into())
            .await
            .unwrap();
        let role_after = |text: &str| {
            std::fs::write(home.path().join(USERS_FILE), text).unwrap();
            accounts.refresh();
            accounts.role_of(&login)
        };
        tokio::time::pause();
        assert_eq!(login.name(), "Hmi");
        assert_eq!(role_after("[[user"), Some(Role::Operator));
        assert_eq!(role_after(&text("viewer")), Some(Role::Viewer));
        assert_eq!(role_after(""), Some(Role::Viewer));
        tokio::time::advance(SAVE_TIME).await;
        assert_eq!(role_after(""), None);
    }
}
