//! `tagwright user`: the accounts of a home. A running server follows each change by itself.

use std::io::{BufRead, IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::{CommandError, require_home, say};
use crate::security::{Certificate, PasswordHash, Role, User, Users, UsersEdit};

/// Far more than any password, so that a wrong redirection ends in an error.
const MAX_LINE_BYTES: u64 = 4_096;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Add a user, who logs in with a password or a certificate
    Add {
        #[arg(value_parser = User::check_name)]
        name: String,
        #[arg(long)]
        role: Role,
        /// Log in with this X.509 certificate (DER or PEM); a password is then not asked for
        #[arg(long, value_name = "FILE")]
        certificate: Vec<PathBuf>,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// List the users, with their roles
    List,
    /// Set a user's password, which ends the sessions that used the old one
    Passwd {
        name: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Remove a user, which ends their sessions
    Remove { name: String },
}

#[derive(clap::Args)]
pub(super) struct PasswordSource {
    /// Take the password from the first line of standard input, instead of asking
    #[arg(long)]
    password_stdin: bool,
}

pub(super) fn run(home: &Path, command: Command) -> Result<(), CommandError> {
    require_home(home)?;
    // Opened only once the password is in hand, since it locks the file.
    let edit = || UsersEdit::open(home);
    match command {
        Command::Add {
            name,
            role,
            certificate,
            password,
        } => {
            let certificates = certificate
                .iter()
                .map(|path| fingerprint_of(path))
                .collect::<Result<Vec<_>, _>>()?;
            let wants_password = certificates.is_empty() || password.password_stdin;
            let password = wants_password.then(|| password.hash()).transpose()?;
            let user = User {
                name,
                role,
                password,
                certificates,
            };
            edit()?.add(&user)?;
            say(format_args!("Added the {role} {}.", user.name));
        }
        Command::List => list(home)?,
        Command::Passwd { name, password } => {
            let hash = password.hash()?;
            edit()?.set_password(&name, &hash)?;
            say(format_args!("Changed the password of {name}."));
        }
        Command::Remove { name } => {
            edit()?.remove(&name)?;
            say(format_args!("Removed {name}."));
        }
    }
    Ok(())
}

fn list(home: &Path) -> Result<(), CommandError> {
    let users = Users::load(home)?;
    let Some(width) = users
        .all()
        .iter()
        .map(|user| user.name.chars().count())
        .max()
    else {
        say("There are no users. Add one with: tagwright user add NAME --role admin");
        return Ok(());
    };
    for User {
        name,
        role,
        password,
        certificates,
    } in users.all()
    {
        let logs_in_with = match (password, certificates.is_empty()) {
            (Some(_), true) => "password",
            (Some(_), false) => "password or certificate",
            (None, false) => "certificate",
            (None, true) => "cannot log in until a password is set",
        };
        say(format_args!("{name:width$}  {role:8}  {logs_in_with}"));
    }
    Ok(())
}

fn fingerprint_of(path: &Path) -> Result<String, String> {
    let chain =
        Certificate::read_all(path).map_err(|problem| format!("{} {problem}", path.display()))?;
    Ok(chain[0].fingerprint())
}

impl PasswordSource {
    pub(super) fn ask_once(&self) -> Result<String, String> {
        if self.password_stdin {
            first_line()
        } else {
            ask("Password: ")
        }
    }

    fn hash(&self) -> Result<PasswordHash, String> {
        let password = if self.password_stdin {
            first_line()
        } else {
            ask_twice()
        };
        PasswordHash::of(&password?)
    }
}

fn first_line() -> Result<String, String> {
    let line = std::io::stdin()
        .lock()
        .take(MAX_LINE_BYTES)
        .lines()
        .next()
        .transpose();
    let line = line
        .map_err(|error| format!("the password cannot be read: {error}; give it as UTF-8 text"))?;
    // PowerShell puts a byte-order mark before what it pipes.
    Ok(line
        .unwrap_or_default()
        .trim_start_matches('\u{FEFF}')
        .to_owned())
}

fn ask(prompt: &str) -> Result<String, String> {
    if !std::io::stdin().is_terminal() {
        return Err(
            "there is no terminal on which to ask for the password; pipe it in, \
             with --password-stdin"
                .to_owned(),
        );
    }
    rpassword::prompt_password(prompt)
        .map_err(|error| format!("the password cannot be read: {error}"))
}

fn ask_twice() -> Result<String, String> {
    let password = ask("Password: ")?;
    if ask("Once more: ")? != password {
        return Err("the two passwords differ; nothing was changed".to_owned());
    }
    Ok(password)
}
