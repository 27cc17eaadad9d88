//! `tagwright cert`: which clients the server trusts. A running server follows each
//! change by itself.

use std::path::{Path, PathBuf};

use chrono::Utc;

use super::{CommandError, require_home, say};
use crate::events::one_line;
use crate::security::{Certificate, Pki, PkiFolder};

/// Fewer digits of a thumbprint could match by chance.
const MIN_THUMBPRINT_DIGITS: usize = 6;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the server's certificate, and those that it trusts or has rejected
    List,
    /// Trust a certificate: one that was rejected, or one from a file
    Trust(Choice),
    /// Stop trusting a certificate, which ends the connections that use it
    Reject(Choice),
}

#[derive(clap::Args)]
pub(super) struct Choice {
    /// Its thumbprint or the start of it, its name, or its file
    certificate: String,
}

pub(super) fn run(home: &Path, command: Command) -> Result<(), CommandError> {
    require_home(home)?;
    let pki = Pki::new(home);
    match command {
        Command::List => list(&pki)?,
        Command::Trust(choice) => {
            let certificate = choice.find(&pki)?;
            pki.trust(&certificate)?;
            say(one_line(&format!("Trusted {certificate}.")));
            if certificate.is_authority() {
                say("It is an authority: every certificate that it issues is now trusted too.");
            }
            if let Err(error) = pki.check_dates_and_revocation(&certificate) {
                say(one_line(&format!("It will still be refused: {error}.")));
            }
        }
        Command::Reject(choice) => {
            let certificate = choice.find(&pki)?;
            pki.distrust(&certificate)?;
            if pki.check_client(&certificate, &[]).is_ok() {
                let fix =
                    "have the authority revoke it, and put the new revocation list in pki/trusted";
                return Err(one_line(&format!(
                    "{certificate} is still trusted, through its issuer; {fix}"
                ))
                .into());
            }
            say(one_line(&format!("Rejected {certificate}.")));
        }
    }
    Ok(())
}

fn list(pki: &Pki) -> Result<(), CommandError> {
    let folders = [
        PkiFolder::Own,
        PkiFolder::Trusted,
        PkiFolder::Issuers,
        PkiFolder::Rejected,
    ];
    let in_folder = |folder| {
        pki.list(folder)
            .into_iter()
            .map(move |(certificate, _)| (folder, certificate))
    };
    let all: Vec<_> = folders.into_iter().flat_map(in_folder).collect();
    let errors = Vec::from_iter(
        folders
            .into_iter()
            .flat_map(|folder| pki.list_errors(folder)),
    );
    if all.is_empty() && errors.is_empty() {
        say("There are no certificates yet. Start the server, and let a client try to connect.");
    }
    for (folder, certificate) in all {
        let end = certificate.not_after();
        let tense = if end < Utc::now() {
            "expired"
        } else {
            "expires"
        };
        let thumbprint = certificate.thumbprint();
        let purpose = match certificate.is_authority() {
            true => "(authority)".to_owned(),
            false => certificate.uris().join(" "),
        };
        say(one_line(&format!(
            "{:8}  {thumbprint}  {tense} {}  {}  {purpose}",
            folder.name(),
            end.date_naive(),
            certificate.name()
        )));
    }
    if errors.is_empty() {
        return Ok(());
    }
    Err(CommandError::listing(Vec::new(), errors))
}

impl Choice {
    fn find(&self, pki: &Pki) -> Result<Certificate, String> {
        let text = &self.certificate;
        if Path::new(text).is_file() {
            let chain = Certificate::read_all(Path::new(text))
                .map_err(|problem| format!("{text} {problem}"))?;
            return Ok(chain[0].clone());
        }
        let digits = text.replace([':', ' '], "").to_lowercase();
        // An unknown client chooses its own name, and could choose another's thumbprint.
        let is_thumbprint = digits.len() >= MIN_THUMBPRINT_DIGITS
            && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let is_meant = |(certificate, path): &(Certificate, PathBuf)| match is_thumbprint {
            true => certificate.thumbprint().starts_with(&digits),
            false => !text.is_empty() && (certificate.name() == text || path.ends_with(text)),
        };
        let folders = [PkiFolder::Rejected, PkiFolder::Trusted];
        let known = folders.into_iter().flat_map(|folder| pki.list(folder));
        let mut meant = known.filter(is_meant).map(|(certificate, _)| certificate);
        let first = meant.next().ok_or_else(|| {
            let mut lines =
                Vec::from_iter(folders.iter().flat_map(|folder| pki.list_errors(*folder)));
            lines.push(format!(
                "no certificate matches `{text}`; `tagwright cert list` shows their thumbprints"
            ));
            lines.join("\n")
        })?;
        if meant.any(|other| other != first) {
            return Err(format!(
                "several certificates match `{text}`; give the thumbprint that \
                 `tagwright cert list` shows"
            ));
        }
        Ok(first)
    }
}
