//! The events that conditions have set off, and the order in which they are carried out.

use knotwork_graph::Binary;

/// The new values of an event's states, and the derivatives of each.
pub(crate) type Values = (Vec<f64>, Vec<Vec<f64>>);

/// An event that has been set off, and has yet to be carried out.
pub(crate) struct Pending {
    pub(crate) event: usize,
    pub(crate) time: f64,
    /// The derivatives of that time.
    pub(crate) timing: Vec<f64>,
    /// Its values, if they were worked out when it was set off.
    pub(crate) values: Option<Values>,
}

#[derive(Default)]
pub(crate) struct Triggers {
    /// Whether each event's condition holds.
    pub(crate) holds: Vec<bool>,
    pub(crate) pending: Vec<Pending>,
    /// The lots that have been drawn.
    lots: u64,
}

impl Triggers {
    /// Takes out the first of the events that are ready.
    ///
    /// The highest priority goes first, and events with none go last, in the order written. SBML
    /// asks that equal priorities be settled by lot. The lots are the same in every run.
    pub(crate) fn take_next(
        &mut self,
        is_ready: impl Fn(&Pending) -> bool,
        priority: impl Fn(usize) -> Option<f64>,
    ) -> Option<Pending> {
        let mut best: Option<(usize, (f64, u64))> = None;
        for (place, pending) in self.pending.iter().enumerate() {
            if !is_ready(pending) {
                continue;
            }
            let rank = match priority(pending.event) {
                Some(priority) => {
                    self.lots += 1;
                    (priority, split_mix(self.lots))
                }
                None => (f64::NEG_INFINITY, u64::MAX - pending.event as u64),
            };
            if best.is_none_or(|(_, highest)| rank > highest) {
                best = Some((place, rank));
            }
        }
        Some(self.pending.remove(best?.0))
    }
}

/// The `count`th number of the generator of Steele, Lea and Flood (2014).
fn split_mix(count: u64) -> u64 {
    let mut bits = count.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Adds `factor * other`, in which a zero beats an infinite factor.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    for (sum, &other) in sum.iter_mut().zip(other) {
        *sum += Binary::Chain.apply(factor, other);
    }
}
