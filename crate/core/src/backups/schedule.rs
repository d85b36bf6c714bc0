//! Scheduled backups, on a thread of their own. Work on Node's pool would keep the process alive.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::Duration;

use super::making::{self, Newest, Request};
use crate::error::{IoContext, contain};
use crate::{Engine, Progress, Result};

/// How long a close waits for the thread, which may hang on a drive that does not answer.
const PATIENCE: Duration = Duration::from_secs(1);

/// The scheduled backups of one `open`. JavaScript has the timer.
pub struct Schedule {
    engine: Arc<Engine>,
    /// It stops the run under way, and all later ones.
    progress: Arc<Progress>,
    state: State,
}

enum State {
    /// The folder has not been looked at yet, or the last run failed.
    Unknown,
    /// What the last run left. The folder is not read again until a backup is due, so its drive can sleep.
    Resting(Option<Newest>),
    Running(Receiver<Result<Option<Newest>>>),
}

impl Schedule {
    pub(crate) fn of(engine: &Arc<Engine>) -> Self {
        Self { engine: engine.clone(), progress: Arc::default(), state: State::Unknown }
    }

    /// Starts a run if a backup may be due, and returns whether one is under way.
    pub fn start_if_due(&mut self, request: Request) -> Result<bool> {
        match self.state {
            State::Running(_) => return Ok(true),
            State::Resting(newest) if !making::is_due(&self.engine.storage, newest, &request) => return Ok(false),
            _ => {}
        }
        let (engine, progress, (sender, receiver)) = (self.engine.clone(), self.progress.clone(), mpsc::channel());
        let run = move || drop(sender.send(contain(|| making::on_schedule(&engine, &request, &progress))));
        std::thread::Builder::new()
            .name("pulka-backup".into())
            .spawn(run)
            .doing("start a thread", self.engine.path())?;
        self.state = State::Running(receiver);
        Ok(true)
    }

    /// Whether a run is still under way. It gives the error of one that has failed, once.
    pub fn is_running(&mut self) -> Result<bool> {
        let State::Running(receiver) = &self.state else { return Ok(false) };
        let outcome = receiver.try_recv();
        if matches!(outcome, Err(TryRecvError::Empty)) {
            return Ok(true);
        }
        self.state = State::Unknown;
        if let Ok(outcome) = outcome {
            self.state = State::Resting(outcome?);
        }
        Ok(false)
    }

    /// Has a backup that is under way give up soon.
    pub fn stop(&self) {
        self.progress.stop();
    }

    pub(crate) fn close(&mut self) {
        self.stop();
        if let State::Running(receiver) = std::mem::replace(&mut self.state, State::Unknown) {
            let _ = receiver.recv_timeout(PATIENCE);
        }
    }
}
