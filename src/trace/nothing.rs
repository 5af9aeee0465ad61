//! The back end that keeps nothing. `recorded` says what each item is for.

#![forbid(unsafe_code)]

use super::{Kind, Supply, Want, WayOut, subject};

pub(crate) type Subject = subject::Subject<0>;

#[derive(Clone, Copy)]
pub(crate) struct Tag;

impl Tag {
    pub(crate) const fn new(_: Kind, _: usize) -> Self {
        Self
    }

    pub(crate) const fn set_kind(&mut self, _: Kind) {}

    pub(crate) const fn set_name(&mut self, _: Option<&'static str>) {}

    pub(crate) const fn name(&self) -> Option<&'static str> {
        None
    }

    pub(crate) const fn subject(&self) -> Subject {
        subject::Subject([])
    }

    #[inline(always)]
    pub(crate) fn grow(&self, _: u64, _: i64) {}

    #[inline(always)]
    pub(crate) fn consume(&self, _: u64) {}

    #[inline(always)]
    pub(crate) fn repay(&self, _: u64) {}

    pub(crate) fn supply(&self) -> Supply {
        Supply::default()
    }
}

#[inline(always)]
pub(crate) fn called() {}

#[derive(Clone, Copy)]
pub(crate) struct Site;

impl Site {
    #[inline(always)]
    pub(crate) fn here() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn polled(self) {}
}

#[derive(Default)]
pub(crate) struct Hold;

impl Hold {
    #[inline(always)]
    pub(crate) fn new<'a>(_: impl IntoIterator<Item = (&'a super::Tag, u64, bool)>) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn changed(&self, _: impl Fn(usize, u64) -> u64) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn end(&mut self) {}
}

#[derive(Default)]
pub(crate) struct Wait(());

impl Wait {
    #[inline(always)]
    pub(crate) fn of_future<'a>(_: impl Iterator<Item = Want<'a>> + Clone) -> Self {
        Self(())
    }

    #[inline(always)]
    pub(crate) fn during<'a, R>(
        _: Option<WayOut>,
        _: impl Iterator<Item = Want<'a>> + Clone,
        block: impl FnOnce() -> R,
    ) -> R {
        block()
    }
}
