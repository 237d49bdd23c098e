//! A thread that works through tasks in order while its owner goes on.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use super::STACK_BYTES;
use super::threads::in_place;

type Task = Box<dyn FnOnce() + Send>;

/// It has a Z3 context of its own, so only its own tasks can change its answers. Its thread ends
/// once it is dropped and has no task left.
pub struct Worker {
    /// `None` under a tight `ulimit -v`, where there is no room for another large stack.
    tasks: Option<Sender<Task>>,
}

/// The outcome of a task that may still be running.
pub struct Pending<T>(Receiver<thread::Result<T>>);

impl Worker {
    pub fn start() -> Worker {
        let (sender, receiver) = mpsc::channel::<Task>();
        let work = move || receiver.into_iter().for_each(|task| task());
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
        Worker {
            tasks: thread.is_ok().then_some(sender),
        }
    }

    pub fn submit<T: Send + 'static>(
        &self,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Pending<T> {
        let (sender, receiver) = mpsc::channel();
        let task = move || _ = sender.send(catch_unwind(AssertUnwindSafe(task)));
        match &self.tasks {
            Some(tasks) => _ = tasks.send(Box::new(task)),
            None => in_place(task),
        }
        Pending(receiver)
    }
}

impl<T> Pending<T> {
    /// Like [`Pending::wait`], but gives itself back if the task takes longer than `patience`.
    pub fn wait_for(self, patience: Duration) -> Result<T, Pending<T>> {
        let outcome = self.0.recv_timeout(patience).map_err(|_| self)?;
        Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
    /// If the task has panicked, so does this.
    pub fn wait(self) -> T {
        let outcome = self
            .0
            .recv()
            .expect("a worker runs every task that it is given");
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_share_one_other_thread_that_outlives_a_panic() {
        let worker = Worker::start();
        let first = worker.submit(|| thread::current().id());
        let failed = worker.submit(|| panic!("on purpose"));
        let last = worker.submit(|| thread::current().id()).wait();
        assert!(catch_unwind(AssertUnwindSafe(|| failed.wait())).is_err());
        assert_eq!(first.wait(), last);
        assert_ne!(last, thread::current().id());
    }
}
