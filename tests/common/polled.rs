//! Futures that a test polls by hand.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

/// A waker that counts.
#[derive(Default)]
pub struct Wakes(AtomicUsize);

impl Wakes {
    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }
}

impl Wake for Wakes {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, SeqCst);
    }
}

pub struct Polled<F> {
    future: Pin<Box<F>>,
    /// Since its last poll.
    pub wakes: Arc<Wakes>,
}

impl<F: Future> Polled<F> {
    pub fn new(future: F) -> Self {
        Self { future: Box::pin(future), wakes: Arc::default() }
    }

    /// A future that has been polled once, and waits.
    #[track_caller]
    pub fn queue(future: F) -> Self {
        let mut polled = Self::new(future);
        assert!(polled.poll().is_none(), "the future did not wait");
        polled
    }

    pub fn poll(&mut self) -> Option<F::Output> {
        self.wakes.0.store(0, SeqCst);
        self.poll_with(&self.wakes.clone().into())
    }

    pub fn poll_with(&mut self, waker: &Waker) -> Option<F::Output> {
        match self.future.as_mut().poll(&mut Context::from_waker(waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    pub fn is_woken(&self) -> bool {
        self.wakes.get() > 0
    }

    /// The output of a future that has been woken once, and can end.
    #[track_caller]
    pub fn finish(mut self) -> F::Output {
        assert_eq!(self.wakes.get(), 1, "its wakes");
        self.poll().expect("the future still waits")
    }
}
