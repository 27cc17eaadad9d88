//! Password hashes.

use std::sync::{Arc, LazyLock};

use argon2::{Algorithm, Argon2, Params, PasswordHasher, PasswordVerifier};

const MAX_PASSWORD_BYTES: usize = 256;
/// A hash names its own cost. These keep a mistyped one from exhausting the server at a login.
const MAX_MEMORY_KIB: u32 = 256 << 10;
const MAX_PASSES: u32 = 16;

/// An Argon2 hash in the PHC text form, `$argon2id$v=19$…`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PasswordHash(Arc<str>);

impl PasswordHash {
    pub(crate) fn of(password: &str) -> Result<Self, String> {
        if !(1..=MAX_PASSWORD_BYTES).contains(&password.len()) {
            return Err(format!("a password holds 1 to {MAX_PASSWORD_BYTES} bytes"));
        }
        let hash = Argon2::default().hash_password(password.as_bytes());
        let hash = hash.map_err(|error| format!("the password cannot be hashed: {error}"))?;
        Ok(Self(hash.to_string().into()))
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let parsed = argon2::PasswordHash::new(text).ok()?;
        Algorithm::new(parsed.algorithm.as_str()).ok()?;
        let cost = Params::try_from(&parsed).ok()?;
        let affordable = cost.m_cost() <= MAX_MEMORY_KIB && cost.t_cost() <= MAX_PASSES;
        (affordable && parsed.hash.is_some()).then(|| Self(text.into()))
    }

    /// Takes as long as checking a real hash, so that timing does not tell which users exist.
    pub(super) fn verify_dummy_hash(password: &[u8]) {
        static DECOY: LazyLock<Result<PasswordHash, String>> =
            LazyLock::new(|| PasswordHash::of("decoy"));
        std::hint::black_box(DECOY.as_ref().is_ok_and(|decoy| decoy.matches(password)));
    }

    /// Blocks for tens of milliseconds.
    pub(super) fn matches(&self, password: &[u8]) -> bool {
        argon2::PasswordHash::new(&self.0)
            .is_ok_and(|hash| Argon2::default().verify_password(password, &hash).is_ok())
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_is_salted_and_matches_only_its_password() {
        let hash = PasswordHash::of("correct horse").unwrap();
        assert!(hash.matches(b"correct horse") && !hash.matches(b"correct horse "));
        assert_ne!(hash, PasswordHash::of("correct horse").unwrap());
        assert_eq!(PasswordHash::parse(hash.as_str()), Some(hash));
    }

    #[test]
    fn a_plain_password_or_a_ruinous_cost_is_no_hash() {
        let hash = PasswordHash::of("x").unwrap();
        let ruinous = hash.as_str().replace("m=19456", "m=4000000000");
        for text in ["secret", "", "$argon2id$v=19$m=19456,t=2,p=1", &ruinous] {
            assert_eq!(PasswordHash::parse(text), None, "{text}");
        }
    }
}
