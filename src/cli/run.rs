//! `tagwright run`.

use std::path::Path;

use super::{Failure, block_on, load, say};
use crate::server;

pub(super) fn run(home: &Path) -> Result<(), Failure> {
    let announce = |endpoints: &[String]| {
        endpoints
            .iter()
            .for_each(|url| say(format_args!("Serving {url}")))
    };
    let serving = server::serve(load(home)?, announce);
    block_on(async { serving.await.map_err(|error| Failure(error.to_string())) })
}
