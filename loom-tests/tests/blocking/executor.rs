//! Polls one future. Its waker orders no memory until it unparks, so that the primitive must.

use loom::thread::{self, Thread};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

/// Loom can't see these flags, and runs one thread at a time.
struct Alarm {
    thread: Thread,
    has_rung: AtomicBool,
    is_parked: AtomicBool,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.has_rung.store(true, Relaxed);
        if self.is_parked.swap(false, Relaxed) {
            self.thread.unpark();
        }
    }
}

pub struct Task<F> {
    future: Pin<Box<F>>,
    alarm: Option<Arc<Alarm>>,
}

impl<F: Future> Task<F> {
    pub fn new(future: F) -> Self {
        Self { future: Box::pin(future), alarm: None }
    }

    /// A task that has been polled once, and waits.
    #[track_caller]
    pub fn queue(future: F) -> Self {
        let mut task = Self::new(future);
        assert!(task.poll().is_none());
        task
    }

    /// Each poll has a new waker, so waking an old one is a lost wake-up.
    pub fn poll(&mut self) -> Option<F::Output> {
        let (thread, has_rung, is_parked) = (thread::current(), false.into(), false.into());
        let alarm = self.alarm.insert(Arc::new(Alarm { thread, has_rung, is_parked }));
        let waker = Waker::from(Arc::clone(alarm));
        match self.future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    pub fn is_woken(&self) -> bool {
        self.alarm.as_ref().is_none_or(|alarm| alarm.has_rung.load(Relaxed))
    }

    /// Polls it each time that it is woken. Only the thread that last polled it may call this.
    pub fn finish(mut self) -> F::Output {
        loop {
            while let Some(alarm) = self.alarm.as_ref().filter(|_| !self.is_woken()) {
                alarm.is_parked.store(true, Relaxed);
                thread::park();
            }
            if let Some(output) = self.poll() {
                return output;
            }
        }
    }
}
