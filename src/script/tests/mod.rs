mod cache;
mod engine;
mod results;
mod validation;

use std::cell::RefCell;
use std::rc::Rc;

use super::testing::profile;
use super::*;
use crate::project::ScriptLimits;
use crate::tag::{DataType, Status, TagType, Timestamp, Value};

struct Loaded {
    script: Script,
    log: Rc<RefCell<Vec<String>>>,
}

/// Generous, so that a busy machine fails no test.
fn limits() -> ScriptLimits {
    ScriptLimits {
        time: std::time::Duration::from_secs(30),
        ..ScriptLimits::default()
    }
}

fn try_load(source: &str, limits: ScriptLimits) -> Result<Loaded, ScriptError> {
    let log = Rc::<RefCell<Vec<String>>>::default();
    let lines = log.clone();
    let script = Script::load(&profile(source), limits, Host::default(), move |line| {
        lines.borrow_mut().push(line.into())
    })?;
    Ok(Loaded { script, log })
}

fn load(source: &str) -> Loaded {
    try_load(source, limits()).unwrap()
}

/// A profile whose `onTagsRequest` has this body.
fn requesting(body: &str) -> Loaded {
    load(&format!("function onTagsRequest(info) {{ {body} }}"))
}

impl Loaded {
    fn logged(&self) -> Vec<String> {
        self.log.take()
    }

    fn batch(&self, tags: &[(&str, TagType)]) -> Batch {
        let spec = |&(address, tag_type): &(&str, TagType)| TagSpec {
            address: address.into(),
            tag_type,
            read_only: false,
            bulk_id: 7.0,
        };
        self.script.batch(tags.iter().map(spec).collect())
    }

    fn request(&self, batch: &Batch, write: Option<&Value>) -> Result<Reply, ScriptError> {
        self.script
            .handle(Event::Request, Some(Pending { batch, write }))
    }

    fn read(&self, tags: &[(&str, TagType)]) -> Vec<Result<Value, Status>> {
        let batch = self.batch(tags);
        let samples = batch.samples(
            &self.request(&batch, None).unwrap().tags.answers,
            Timestamp::now(),
        );
        samples
            .into_iter()
            .map(|sample| sample.value.ok_or(sample.status))
            .collect()
    }

    fn request_word(&self) -> Result<Reply, ScriptError> {
        self.request(&self.batch(&[("a", DataType::Word.into())]), None)
    }

    fn error(&self) -> String {
        self.request_word().unwrap_err().to_string()
    }
}
