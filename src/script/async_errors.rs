//! Errors in `async` functions and promise callbacks. They fail no call, so they are only logged.

use std::cell::RefCell;
use std::rc::Rc;

use rquickjs::{Ctx, Persistent, Runtime, Value};

use super::error::explain_thrown;
use crate::project::FileLocation;

/// For one entry. Later ones are not reported.
const MAX_REJECTIONS: usize = 1_000;
const MAX_REMEMBERED_MESSAGES: usize = 100;

struct Rejection {
    /// `None` for a callback that has no promise.
    promise: Option<Persistent<Value<'static>>>,
    reason: Persistent<Value<'static>>,
}

/// Must be dropped before its runtime.
pub(super) struct AsyncErrors {
    /// A script may still attach a handler to these, until its entry ends.
    unhandled: Rc<RefCell<Vec<Rejection>>>,
    /// So that an error in every poll is logged once.
    logged: RefCell<foldhash::HashSet<String>>,
    log: Rc<dyn Fn(&str)>,
}

impl AsyncErrors {
    pub(super) fn track(runtime: &Runtime, log: Rc<dyn Fn(&str)>) -> Self {
        let unhandled = Rc::<RefCell<Vec<Rejection>>>::default();
        let list = Rc::downgrade(&unhandled);
        runtime.set_host_promise_rejection_tracker(Some(Box::new(
            move |ctx, promise, reason, is_handled| {
                let Some(list) = list.upgrade() else { return };
                let promise = Some(Persistent::save(&ctx, promise));
                let mut list = list.borrow_mut();
                if is_handled {
                    list.retain(|rejection| rejection.promise != promise);
                } else if list.len() < MAX_REJECTIONS {
                    let reason = Persistent::save(&ctx, reason);
                    list.push(Rejection { promise, reason });
                }
            },
        )));
        Self {
            unhandled,
            logged: RefCell::default(),
            log,
        }
    }

    /// Runs the callbacks that wait, and logs each error that nothing has caught.
    pub(super) fn run_callbacks(&self, ctx: &Ctx, file: &FileLocation, is_late: impl Fn() -> bool) {
        while let Err(error) = ctx.drain_jobs()
            && !is_late()
        {
            let mut unhandled = self.unhandled.borrow_mut();
            if let Ok(reason) = error.into_value(ctx)
                && unhandled.len() < MAX_REJECTIONS
            {
                unhandled.push(Rejection {
                    promise: None,
                    reason: Persistent::save(ctx, reason),
                });
            }
        }
        // A call that was stopped for its time has its own error.
        for rejection in self.unhandled.take().into_iter().take_while(|_| !is_late()) {
            if let Ok(reason) = rejection.reason.restore(ctx) {
                let (problem, line) = explain_thrown(&reason, file);
                let place = file.at(line.unwrap_or(0));
                self.log_once(format!(
                    "{place}: an async function or a promise {problem}; nothing catches this error"
                ));
            }
        }
    }

    fn log_once(&self, message: String) {
        let mut logged = self.logged.borrow_mut();
        if !logged.contains(&message) {
            (self.log)(&message);
            if logged.len() == MAX_REMEMBERED_MESSAGES {
                logged.clear();
            }
            logged.insert(message);
        }
    }
}
