//! Sharing one long loop among threads.
//!
//! A rayon worker that waits runs other tasks meanwhile. Inside a solve that could begin a second
//! solve, with all its memory, or wait for a cache that the first is filling. So these loops borrow
//! plain threads, as many as rayon has, and are kept for work that dwarfs starting one.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use zerocopy::{FromBytes, IntoBytes};

/// The numbers in one part of a long vector: a megabyte.
const PART: usize = 1 << 17;
/// A simple loop over this many numbers ends before a second thread could help.
const SHORT: usize = 3 * PART;
/// The numbers in a page of memory.
const PAGE: usize = 512;

/// The threads that all loops together have borrowed.
static BORROWED: AtomicUsize = AtomicUsize::new(0);

struct Loan(usize);

impl Loan {
    fn new(wanted: usize) -> Self {
        let most = rayon::current_num_threads() - 1;
        let granted = |taken: usize| wanted.min(most.saturating_sub(taken));
        let before = BORROWED.update(Ordering::Relaxed, Ordering::Relaxed, |taken| {
            taken + granted(taken)
        });
        Self(granted(before))
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        BORROWED.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// Does `work` on each item, in any order and on any thread. One item takes no thread or storage.
pub fn share<T>(items: impl ExactSizeIterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let others = items.len().saturating_sub(1);
    let items = Mutex::new(items);
    let next = || items.lock().ok()?.next();
    run_on_threads(others, &|| {
        while let Some(item) = next() {
            work(item);
        }
    });
}

/// The same for a simple loop over `length` numbers in all. A short one runs in order on this
/// thread.
pub fn share_loop<T>(
    length: usize,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    if length > SHORT {
        share(items, work);
    } else {
        items.for_each(work);
    }
}

/// Runs `work` here, and at the same time on up to `others` more threads.
fn run_on_threads(others: usize, work: &(dyn Fn() + Sync)) {
    if others == 0 {
        return work();
    }
    let loan = Loan::new(others);
    std::thread::scope(|scope| {
        for _ in 0..loan.0 {
            // If the system has no thread to give, this one does the rest.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
}

/// Calls `work(start, part)` on each part of a vector.
#[inline(always)]
pub fn update(values: &mut [f64], work: impl Fn(usize, &mut [f64]) + Sync) {
    let (length, parts) = (values.len(), values.chunks_mut(PART).enumerate());
    share_loop(length, parts, |(k, part)| work(k * PART, part));
}

/// The sum of `work` over the parts of `0..length`, taken in order.
#[inline(always)]
pub fn sum(length: usize, work: impl Fn(Range<usize>) -> f64 + Sync) -> f64 {
    if length <= PART {
        return work(0..length);
    }
    let mut sums = vec![0.0; length.div_ceil(PART)];
    share_loop(length, sums.iter_mut().enumerate(), |(k, sum)| {
        *sum = work(k * PART..length.min((k + 1) * PART))
    });
    sums.into_iter().sum()
}

/// Sets `values[places[k]]` to `value(k)`. No place may be listed twice.
#[inline(always)]
pub fn scatter(values: &mut [f64], places: &[u32], value: impl Fn(usize) -> f64 + Sync) {
    let values = shared(values);
    share_loop(
        places.len(),
        places.chunks(PART).enumerate(),
        |(part, places)| {
            for (&place, k) in places.iter().zip(part * PART..) {
                values[place as usize].store(value(k).to_bits(), Ordering::Relaxed);
            }
        },
    );
}

/// A vector that threads may write to. Relaxed loads and stores cost what plain ones do.
pub(crate) fn shared(values: &mut [f64]) -> &[AtomicU64] {
    <[AtomicU64]>::mut_from_bytes(values.as_mut_bytes()).expect("both are aligned to eight bytes")
}

/// Sets a vector to zero.
pub fn clear(values: &mut [f64]) {
    update(values, |_, part| part.fill(0.0));
}

/// A vector of zeros whose pages have been touched. The system takes as long to supply a page as a
/// kernel takes to fill it, and does so on the thread that first writes there.
pub fn zeros<T: Clone + Default + Send>(length: usize) -> Vec<T> {
    let mut values = vec![T::default(); length];
    share_loop(length, values.chunks_mut(PART), |part| {
        for value in part.iter_mut().step_by(PAGE) {
            *value = std::hint::black_box(T::default());
        }
    });
    values
}
