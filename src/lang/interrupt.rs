//! The signal that ends a job's long computations, however deep inside them it is.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

type Waker = dyn Fn() + Sync;

thread_local! {
    static CURRENT: RefCell<Interrupt> = RefCell::default();
}

/// Clones share one signal. Each thread obeys one, so that the evaluator and the solver need not be
/// handed it.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<Shared>);

#[derive(Default)]
struct Shared {
    is_raised: AtomicBool,
    /// One for each foreign call that is under way, and that cannot poll.
    wakers: Mutex<Vec<&'static Waker>>,
    branches: Mutex<Vec<Weak<Shared>>>,
}

/// Ends some work on another thread once nobody waits for it.
pub struct RaisedOnDrop(pub Interrupt);

impl Drop for RaisedOnDrop {
    fn drop(&mut self) {
        self.0.raise();
    }
}

/// Takes a waker off the list, on a panic too.
struct Registration<'a> {
    interrupt: &'a Interrupt,
    waker: &'static Waker,
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        let mut wakers = self.interrupt.wakers();
        wakers.retain(|&waker| !std::ptr::addr_eq(waker, self.waker));
    }
}

impl Interrupt {
    pub fn current() -> Interrupt {
        CURRENT.with_borrow(Interrupt::clone)
    }

    /// A signal that is raised with this one, and can also be raised alone.
    pub fn branch(&self) -> Interrupt {
        let branch = Interrupt::default();
        let mut branches = self.branches();
        branches.retain(|known| known.strong_count() > 0);
        branches.push(Arc::downgrade(&branch.0));
        branch
            .0
            .is_raised
            .store(self.is_raised(), Ordering::Relaxed);
        branch
    }

    fn branches(&self) -> MutexGuard<'_, Vec<Weak<Shared>>> {
        self.0
            .branches
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes this the signal of the calling thread.
    pub fn install(&self) {
        CURRENT.set(self.clone());
    }

    /// Raising it again wakes the calls that began just as it was first raised.
    pub fn raise(&self) {
        self.0.is_raised.store(true, Ordering::Relaxed);
        for wake in self.wakers().iter() {
            wake();
        }
        for branch in self.branches().iter().filter_map(Weak::upgrade) {
            Interrupt(branch).raise();
        }
    }

    #[inline]
    pub fn is_raised(&self) -> bool {
        self.0.is_raised.load(Ordering::Relaxed)
    }

    /// Runs `call`. If the signal is raised meanwhile, another thread runs `wake` to end it.
    pub fn guard<T>(&self, wake: &(dyn Fn() + Sync), call: impl FnOnce() -> T) -> T {
        // SAFETY: wakers run only under the lock, and the registration removes this one under the
        // lock before the borrow ends.
        let waker = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static Waker>(wake) };
        self.wakers().push(waker);
        let _registration = Registration {
            interrupt: self,
            waker,
        };
        call()
    }

    fn wakers(&self) -> MutexGuard<'_, Vec<&'static Waker>> {
        self.0.wakers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waker_runs_only_during_its_call() {
        let interrupt = Interrupt::default();
        let woken = AtomicBool::new(false);
        let wake = || woken.store(true, Ordering::Relaxed);

        interrupt.guard(&wake, || interrupt.raise());
        assert!(woken.swap(false, Ordering::Relaxed));

        interrupt.raise();
        assert!(!woken.load(Ordering::Relaxed));
    }
}
