//! A thousand threads use every blocking type at once, with random limits, panics and Unix signals.
//! At the end every permit is accounted for, and no thread is stuck.
//!
//! It lasts two seconds. For the long run:
//! `SOAK_SECONDS=600 cargo test --release --test soak -- --nocapture`

mod common;

use common::modes::{FAIRNESS, Mode};
use common::polled::Polled;
use fastrand::Rng;
use seinpaal::{
    AcquireError, BinarySemaphore, Claim, Condition, Event, Mailbox, Monitor, Region, Request,
    RwLock, RwLockUpgradableReadGuard, RwLockWriteGuard, Semaphore, Waiting, swait_any_async,
    swait_any_timeout, swait_async, try_swait,
};
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const THREADS: usize = 1000;
/// What each pool, monitor and region has to lend.
const STOCK: usize = 4;

type Part = fn(&'static Station, &mut Rng) -> Option<()>;
const PARTS: [(&str, Part); 11] = [
    ("semaphore", Station::semaphore),
    ("swait", Station::swait),
    ("task", Station::task),
    ("swait_any", Station::swait_any),
    ("acquire_unless", Station::acquire_unless),
    ("binary", Station::binary),
    ("monitor", Station::monitor),
    ("region", Station::region),
    ("rwlock", Station::rwlock),
    ("mailbox", Station::mailbox),
    ("event", Station::event),
];

/// The payload of a panic that is part of the test. It skips the hook, and so prints nothing.
struct Planned;

/// What a holder does: usually nothing, sometimes lose its core, sometimes panic.
fn mishap() {
    match fastrand::u8(..64) {
        0 => resume_unwind(Box::new(Planned)),
        1..4 => thread::yield_now(),
        _ => {}
    }
}

/// From zero to 30 ms, or none.
fn limit(rng: &mut Rng) -> Option<Duration> {
    let scale = rng.u32(..16);
    rng.bool().then(|| Duration::from_micros(rng.u64(..1 << scale)))
}

fn in_time<T>(result: Result<T, AcquireError>) -> Option<T> {
    use AcquireError::{TimedOut, WouldBlock};
    result.inspect_err(|error| assert!(matches!(error, TimedOut | WouldBlock), "{error}")).ok()
}

/// Runs a future to its end. With a limit it is polled once, left for that long, and polled again
/// or just dropped.
fn awaited<T>(future: impl Future<Output = Result<T, AcquireError>>, rng: &mut Rng) -> Option<T> {
    let Some(limit) = limit(rng) else { return in_time(futures_executor::block_on(future)) };
    let mut future = Polled::new(future);
    let second_poll = |future: &mut Polled<_>| {
        thread::sleep(limit / 16);
        mishap();
        fastrand::bool().then(|| future.poll())?
    };
    in_time(future.poll().or_else(|| second_poll(&mut future))?)
}

/// Runs its closure when dropped, by a panic too.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// An independent count of what is in use.
#[derive(Debug, Default)]
struct Meter(AtomicUsize);

impl Meter {
    fn using(&self, amount: usize) -> impl Sized {
        let total = self.0.fetch_add(amount, Relaxed) + amount;
        assert!(total <= STOCK, "{total} of {STOCK} are in use");
        Finally(move || _ = self.0.fetch_sub(amount, Relaxed))
    }
}

/// One of everything. Each part returns `None` if it timed out.
#[derive(Debug)]
struct Station {
    pools: [(Semaphore, Meter); 3],
    binary: (BinarySemaphore, Meter),
    monitor: (Monitor<usize>, Condition, Meter),
    region: (Region<usize>, Meter),
    rwlock: (RwLock<()>, Meter),
    /// Tokens go round: there is one more than `outbox` has room for.
    inbox: Mailbox<Box<usize>>,
    outbox: Mailbox<Box<usize>>,
    event: Event,
    /// Set when a wave ends.
    stop: Event,
}

impl Station {
    fn new(mode: Mode) -> Self {
        let inbox = Mailbox::new(STOCK).with_waiting(mode.waiting);
        (0..STOCK).for_each(|token| inbox.send(Box::new(token)).unwrap());
        let pool = |mode: Mode| (mode.semaphore(STOCK).with_max(STOCK), Meter::default());
        Self {
            pools: [mode, mode, Mode::default()].map(pool),
            binary: (mode.binary(true), Meter::default()),
            monitor: (mode.monitor(STOCK), Condition::new(), Meter::default()),
            region: (Region::new(STOCK).with_waiting(mode.waiting), Meter::default()),
            rwlock: (mode.rwlock(()).with_max_readers(STOCK), Meter::default()),
            inbox,
            outbox: Mailbox::new(STOCK - 1).with_waiting(mode.waiting),
            event: Event::new(true).with_waiting(mode.waiting),
            stop: Event::new(false),
        }
    }

    fn semaphore(&self, rng: &mut Rng) -> Option<()> {
        let ((pool, meter), n) = (&self.pools[rng.usize(..3)], rng.usize(1..=STOCK));
        if rng.u8(..16) == 0 {
            pool.reduce_permits(n);
            pool.add_permits(n);
        }
        let permit =
            limit(rng).map_or_else(|| pool.acquire_many(n), |t| pool.acquire_many_timeout(n, t));
        let (_permit, _using) = (in_time(permit)?, meter.using(n));
        mishap();
        Some(())
    }

    fn swait(&self, rng: &mut Rng) -> Option<()> {
        let pair = [(); 2].map(|()| (&self.pools[rng.usize(..3)], rng.usize(..=STOCK / 2)));
        let [first, second] = pair.map(|((pool, _), n)| Claim::new(pool, n));
        let claims =
            [first.at_least(rng.usize(..=STOCK)), second, Claim::gate(&self.event, rng.usize(..2))];
        let permits = match limit(rng) {
            Some(Duration::ZERO) => try_swait(claims),
            Some(limit) => Request::new(claims).priority(rng.i64(-1..=1)).timeout(limit).acquire(),
            None => seinpaal::swait(claims),
        };
        let (_permits, _using) = (in_time(permits)?, pair.map(|((_, meter), n)| meter.using(n)));
        mishap();
        Some(())
    }

    fn task(&'static self, rng: &mut Rng) -> Option<()> {
        let [(pool, meter), (other, _)] = [(); 2].map(|()| &self.pools[rng.usize(..3)]);
        let n = rng.usize(1..STOCK);
        let _held = match rng.u8(..3) {
            0 => (Some(awaited(pool.acquire_many_async(n), rng)?), None),
            1 => (
                None,
                Some(awaited(swait_async([Claim::new(pool, n), Claim::new(other, 1)]), rng)?),
            ),
            _ => {
                let wait = async {
                    self.event.wait_async().await;
                    Ok(())
                };
                return awaited(wait, rng);
            }
        };
        let _using = meter.using(n);
        mishap();
        Some(())
    }

    fn swait_any(&'static self, rng: &mut Rng) -> Option<()> {
        let either = [(); 2].map(|()| (&self.pools[rng.usize(..3)], rng.usize(1..=STOCK + 1)));
        let either = [either[0], either[1], (&self.pools[0], STOCK)];
        let lists = either.map(|((pool, _), n)| [Claim::new(pool, n), Claim::gate(&self.event, 1)]);
        let (index, mut permits) = match rng.bool() {
            true => in_time(swait_any_timeout(lists, limit(rng)))?,
            false => awaited(swait_any_async(lists), rng)?,
        };
        let ((_, meter), n) = either[index];
        let using = meter.using(n);
        mishap();
        drop(using);
        assert!(permits.release_claim(rng.usize(..2)));
        Some(())
    }

    fn acquire_unless(&self, rng: &mut Rng) -> Option<()> {
        let ((pool, meter), n) = (&self.pools[rng.usize(..3)], rng.usize(1..=STOCK));
        if rng.u8(..8) == 0 {
            in_time(pool.wait_until_free_timeout(n, limit(rng)))?;
        }
        let request = Request::new([Claim::new(pool, n)]).timeout(limit(rng));
        let permits = request.acquire_unless(&self.stop);
        if permits.as_ref().is_err_and(|&error| error == AcquireError::Cancelled) {
            assert!(self.stop.is_set());
            return None;
        }
        let (_permits, _using) = (in_time(permits)?, meter.using(n));
        mishap();
        Some(())
    }

    fn binary(&self, rng: &mut Rng) -> Option<()> {
        let (lock, meter) = &self.binary;
        let permit = limit(rng).map_or_else(|| lock.acquire(), |limit| lock.acquire_timeout(limit));
        let (_permit, _using) = (in_time(permit)?, meter.using(STOCK));
        mishap();
        Some(())
    }

    fn monitor(&self, rng: &mut Rng) -> Option<()> {
        let (stock, returned, meter) = &self.monitor;
        let mut inside =
            limit(rng).map_or_else(|| Some(stock.enter()), |t| stock.enter_timeout(t))?;
        mishap();
        while *inside == 0 {
            match limit(rng) {
                Some(limit) => returned.wait_timeout(&mut inside, limit).then_some(())?,
                None => returned.wait_priority(&mut inside, rng.i64(-1..=1)),
            }
        }
        *inside -= 1;
        let _give_back = Finally(|| {
            let mut inside = stock.enter();
            *inside += 1;
            match fastrand::u8(..32) {
                0 => _ = returned.notify_all(&inside),
                1..10 => _ = returned.notify_one(&inside),
                10..20 => _ = returned.signal(&mut inside),
                _ => _ = returned.signal_and_leave(inside),
            }
        });
        drop(inside);
        let _using = meter.using(1);
        mishap();
        Some(())
    }

    fn region(&self, rng: &mut Rng) -> Option<()> {
        let ((stock, meter), n) = (&self.region, rng.usize(1..=STOCK));
        let enough = |&stock: &usize| {
            mishap();
            stock >= n
        };
        *limit(rng)
            .map_or_else(|| Some(stock.when(enough)), |t| stock.when_timeout(enough, t))? -= n;
        let (_give_back, _using) = (Finally(|| *stock.lock() += n), meter.using(n));
        mishap();
        Some(())
    }

    fn rwlock(&self, rng: &mut Rng) -> Option<()> {
        let (lock, meter) = &self.rwlock;
        if rng.u8(..4) == 0 {
            let reading = lock.upgradable_read_timeout(limit(rng))?;
            let writing = RwLockUpgradableReadGuard::upgrade_timeout(reading, limit(rng)).ok()?;
            drop(meter.using(STOCK));
            let (_reading, _using) = (RwLockWriteGuard::downgrade(writing), meter.using(1));
            mishap();
        } else if rng.bool() {
            let reading = limit(rng).map_or_else(|| Some(lock.read()), |t| lock.read_timeout(t));
            let (_reading, _using) = (reading?, meter.using(1));
            mishap();
        } else {
            let writing = limit(rng).map_or_else(|| Some(lock.write()), |t| lock.write_timeout(t));
            let (_writing, _using) = (writing?, meter.using(STOCK));
            mishap();
        }
        Some(())
    }

    fn mailbox(&self, rng: &mut Rng) -> Option<()> {
        let (inbox, outbox) = (&self.inbox, &self.outbox);
        let token = in_time(limit(rng).map_or_else(|| inbox.recv(), |t| inbox.recv_timeout(t)))?;
        let sent = outbox.send_timeout(token, limit(rng).unwrap_or(Duration::MAX));
        let _give_back = Finally({
            let mut token = sent.err().map(|refused| refused.into_inner());
            move || {
                let token = token.take().unwrap_or_else(|| outbox.try_recv().unwrap());
                inbox.try_send(token).unwrap();
            }
        });
        mishap();
        Some(())
    }

    fn event(&self, rng: &mut Rng) -> Option<()> {
        match limit(rng) {
            Some(limit) => self.event.wait_timeout(limit).then_some(())?,
            None => self.event.wait(),
        }
        self.event.reset();
        let _set_again = Finally(|| self.event.set());
        mishap();
        Some(())
    }

    fn assert_at_rest(&self) {
        assert!(self.pools.iter().all(|(pool, _)| pool.value() == STOCK as isize));
        assert!(self.binary.0.try_acquire().is_ok() && self.rwlock.0.try_write().is_some());
        let inside = self.monitor.0.try_enter().unwrap();
        assert_eq!((*inside, self.monitor.1.waiters(&inside)), (STOCK, 0));
        assert!(self.region.0.try_when(|&stock| stock == STOCK).is_some());
        let go_round = |_| {
            let token = self.inbox.try_recv().unwrap();
            self.inbox.try_send(token.clone()).unwrap();
            *token
        };
        assert!((0..STOCK).map(go_round).collect::<BTreeSet<_>>().into_iter().eq(0..STOCK));
        assert!(self.inbox.len() == STOCK && self.outbox.is_empty() && self.event.is_set());
        let waiters = [
            self.binary.0.waiters(),
            self.monitor.0.waiters(),
            self.region.0.waiters(),
            self.rwlock.0.waiters(),
            self.inbox.waiters() + self.outbox.waiters(),
            self.event.waiters() + self.stop.waiters(),
        ];
        assert_eq!(waiters, [0; 6]);
    }
}

static ENDING: AtomicBool = AtomicBool::new(false);
/// For each part, how often it got through, timed out, and panicked.
static TALLY: [[AtomicUsize; 3]; PARTS.len()] = [const { [const { AtomicUsize::new(0) }; 3] }; _];

fn work(station: &'static Station, part: usize) {
    let mut rng = Rng::new();
    while !ENDING.load(Relaxed) {
        let outcome = match catch_unwind(AssertUnwindSafe(|| PARTS[part].1(station, &mut rng))) {
            Ok(Some(())) => 0,
            Ok(None) => 1,
            Err(panic) if panic.is::<Planned>() => 2,
            Err(panic) => resume_unwind(panic),
        };
        TALLY[part][outcome].fetch_add(1, Relaxed);
    }
}

/// A lost wake-up is hidden by the next release, so the load ends many times, not only once.
#[test]
fn a_thousand_threads_lose_no_permit_and_none_gets_stuck() {
    common::expect_no_deadlock();
    let length = common::seconds_from_env("SOAK_SECONDS", 2.0);
    let modes = [Waiting::Adaptive, Waiting::Block]
        .map(|waiting| FAIRNESS.map(|fairness| Mode { fairness, waiting }));
    let stations: &[_] = modes.into_iter().flatten().map(Station::new).collect::<Vec<_>>().leak();
    let start = Instant::now();
    let mut waves = 0;
    while waves == 0 || start.elapsed() < length {
        wave(stations, length.min(Duration::from_secs(1)));
        stations.iter().for_each(Station::assert_at_rest);
        waves += 1;
    }
    println!("{waves} waves of {THREADS} threads in {:.1?}", start.elapsed());
    for ((name, _), tally) in PARTS.iter().zip(&TALLY) {
        let [through, timed_out, panicked] = tally.each_ref().map(|count| count.load(Relaxed));
        println!("{name}: {through} got through, {timed_out} timed out, {panicked} panicked");
    }
}

fn wave(stations: &'static [Station], length: Duration) {
    static START: Event = Event::new(false);
    START.reset();
    stations.iter().for_each(|station| station.stop.reset());
    ENDING.store(false, Relaxed);
    let spawn = |number: usize| {
        let (station, part) =
            (&stations[number / PARTS.len() % stations.len()], number % PARTS.len());
        let builder = thread::Builder::new().name(PARTS[part].0.into()).stack_size(256 << 10);
        let body = move || {
            START.wait();
            work(station, part);
        };
        builder.spawn(body).unwrap()
    };
    let workers: Vec<_> = (0..THREADS).map(spawn).collect();
    let end = Instant::now() + length;
    START.set();
    let each_part_got_through = || TALLY.iter().all(|[through, ..]| through.load(Relaxed) > 0);
    common::until(|| {
        #[cfg(unix)]
        (0..20).for_each(|_| common::signals::interrupt(&workers[fastrand::usize(..THREADS)]));
        Instant::now() >= end && each_part_got_through()
    });
    // No signals from here on: one would wake a thread whose wake-up was lost.
    ENDING.store(true, Relaxed);
    stations.iter().for_each(|station| station.stop.set());
    let report = Finally(|| {
        if thread::panicking() {
            let stuck = workers.iter().filter(|worker| !worker.is_finished());
            let parts: BTreeSet<_> = stuck.map(|worker| worker.thread().name()).collect();
            eprintln!("stuck: {parts:?}");
            stations.iter().for_each(|station| eprintln!("{station:?}"));
        }
    });
    common::until(|| workers.iter().all(JoinHandle::is_finished));
    drop(report);
    workers.into_iter().for_each(|worker| worker.join().unwrap());
}
