//! One run of a study, on this thread or in another process.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::lab::Lab;
use crate::results::Summary;
use crate::run::Watch;
use crate::scenario::Scenario;

#[derive(Serialize, Deserialize)]
struct Request(#[serde(with = "crate::scenario::Stored")] Scenario);

#[derive(Serialize, Deserialize)]
enum Reply {
    Done(Box<Summary>),
    BadInput(String),
    Failed(String),
}

impl Lab {
    /// A study has a run on every core, so each takes one thread.
    pub(crate) fn run_alone(&self, scenario: &Scenario) -> Result<Summary> {
        Ok(self.watch(scenario, Watch::default())?.finish()?.summary)
    }

    /// As [`Self::run`], through the lab's [workers](crate::lab::Workers) if it has any.
    pub(crate) fn run_anywhere(&self, scenario: &Scenario) -> Result<Summary> {
        let Some(workers) = &self.workers else { return self.run_alone(scenario) };
        let request = serde_json::to_string(&Request(scenario.clone())).map_err(Error::failure)?;
        match serde_json::from_str(&workers.perform(&request).map_err(Error::failure)?).map_err(Error::failure)? {
            Reply::Done(summary) => Ok(*summary),
            Reply::BadInput(message) => Err(Error::input(message)),
            Reply::Failed(message) => Err(Error::failure(message)),
        }
    }

    /// Does a run that a study in another process has asked for. Returns the reply, and the error that it holds.
    #[doc(hidden)]
    pub fn perform(&self, request: &str) -> (String, Option<Error>) {
        let outcome = serde_json::from_str(request)
            .map_err(Error::failure)
            .and_then(|Request(scenario)| self.run_alone(&scenario));
        let error = outcome.as_ref().err().cloned();
        let reply = match outcome {
            Ok(summary) => Reply::Done(Box::new(summary)),
            Err(error) if error.is_bad_input() => Reply::BadInput(error.to_string()),
            Err(error) => Reply::Failed(error.to_string()),
        };
        (serde_json::to_string(&reply).unwrap_or_default(), error)
    }
}
