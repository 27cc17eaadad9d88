//! Addresses, as a profile validates them.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use tokio::time::Instant;

use crate::driver::dispatch::{Address, AddressError, Addressing, Grouping};
use crate::script::{Script, ScriptError};
use crate::tag::DeclaredType;

/// Each overrun holds up the channel for the script's whole time limit.
const MAX_OVERRUNS: u32 = 5;
const PAUSE_AFTER_OVERRUNS: Duration = Duration::from_secs(60);

pub(in crate::driver) struct ProfileAddressing {
    /// `None` if the channel cannot run.
    script: Option<Rc<Script>>,
    /// How many there were lately, and when the last was.
    overruns: Cell<(u32, Instant)>,
    /// `Channel.Device`, for the log.
    device: String,
    new_input: Cell<Option<String>>,
}

impl ProfileAddressing {
    pub(in crate::driver) fn new(script: Option<Rc<Script>>, device: String) -> Self {
        Self {
            script,
            overruns: Cell::new((0, Instant::now())),
            device,
            new_input: Cell::new(None),
        }
    }

    /// Hands over a changed `input`. Call it between transactions, never in one.
    pub(super) fn deliver_input(&self) {
        if let (Some(script), Some(input)) = (&self.script, self.new_input.take())
            && let Err(error) = script.set_input(&input)
        {
            tracing::warn!("{}: {}", self.device, refused_input(&error));
        }
    }
}

impl Addressing for ProfileAddressing {
    type Target = ();

    fn set_input(&self, input: String) {
        self.new_input.set(Some(input));
    }

    fn validate(
        &self,
        address: &str,
        declared: Option<DeclaredType>,
        read_only: bool,
    ) -> Result<Address<()>, AddressError> {
        let script = self.script.as_ref().ok_or(AddressError::ChannelBroken)?;
        let overruns = match self.overruns.get() {
            (count @ 1.., last) if last.elapsed() < PAUSE_AFTER_OVERRUNS => count,
            _ => 0,
        };
        if overruns >= MAX_OVERRUNS {
            return Err(AddressError::Invalid(
                "onValidateTag was not asked, because it keeps running out of time".into(),
            ));
        }
        let result = script
            .validate(address, declared, read_only)
            .unwrap_or_else(|error| {
                if error.overran {
                    self.overruns.set((overruns + 1, Instant::now()));
                }
                Err(error.to_string())
            });
        let valid = result.map_err(AddressError::Invalid)?;
        Ok(Address {
            text: valid.address,
            tag_type: valid.tag_type,
            read_only: valid.read_only,
            grouping: valid.bulk_id.map_or(Grouping::Alone, Grouping::Bulk),
            target: (),
        })
    }
}

pub(super) fn refused_input(error: &ScriptError) -> String {
    format!("the profile did not accept `input`; correct it ({error})")
}
