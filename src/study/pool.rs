//! Spreads independent runs over threads.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError, mpsc};

use crate::error::Result;
use crate::lab::Lab;

/// The threads to use when the user names no number.
pub(crate) fn all_cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

/// Does `work` for every task, and gives each result to `collect` on this thread, in the order in which they end. Tasks
/// are taken one at a time, so there may be any number. An error from `collect`, or an interruption of the
/// lab, stops new ones from starting.
pub(crate) fn spread<T: Send, R: Send>(
    lab: &Lab,
    tasks: impl Iterator<Item = T> + Send,
    jobs: NonZeroUsize,
    work: impl Fn(&T) -> R + Sync,
    mut collect: impl FnMut(T, R) -> Result<()>,
) -> Result<()> {
    let threads = jobs.get().min(tasks.size_hint().1.unwrap_or(usize::MAX));
    let tasks = Mutex::new(tasks);
    std::thread::scope(|scope| {
        let (sender, results) = mpsc::sync_channel(threads);
        for _ in 0..threads {
            let (sender, tasks, work) = (sender.clone(), &tasks, &work);
            let next = move || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
            let worker = move || {
                while let Some(task) = next() {
                    let result = work(&task);
                    if sender.send((task, result)).is_err() {
                        break;
                    }
                }
            };
            std::thread::Builder::new().spawn_scoped(scope, worker).map_err(crate::error::Error::failure)?;
        }
        drop(sender);
        results.into_iter().try_for_each(|(task, result)| lab.check_interrupt().and_then(|()| collect(task, result)))
    })
}

/// What `work` gives for each task, in the order of the tasks. `progress` is told of each one that ends.
pub(super) fn map<T: Sync, R: Send>(
    lab: &Lab,
    tasks: &[T],
    jobs: NonZeroUsize,
    work: impl Fn(&T) -> R + Sync,
    progress: &dyn Fn(),
) -> Result<Vec<R>> {
    let mut results = BTreeMap::new();
    let keep = |place, result| {
        results.insert(place, result);
        progress();
        Ok(())
    };
    spread(lab, 0..tasks.len(), jobs, |place| work(&tasks[*place]), keep)?;
    Ok(results.into_values().collect())
}
