//! An agent's course of need and room over the time that it remembers.

use callstorm_interface::{Duration, Rate, Time};

/// The slots of a profile.
pub(super) const SLOTS: usize = 32;

/// The mean room in each slot, or the need as a negative number. A slot's place follows from the clock, so the profiles
/// of different agents line up.
pub(super) type Surpluses = [Rate; SLOTS];

/// Keeps an agent's [`Surpluses`].
#[derive(Debug)]
pub(in crate::pool) struct Profile {
    slot: Duration,
    /// The latest slot, counted from the start of the run, and the samples in it.
    latest: (u64, f64),
    pub(super) surpluses: Surpluses,
}

impl Profile {
    pub fn new(memory: Duration) -> Self {
        let slot = memory.mul_f64(1.0 / SLOTS as f64).max(Duration::from_nanos(1));
        Self { slot, latest: (0, 0.0), surpluses: [0.0; SLOTS] }
    }

    pub fn add(&mut self, surplus: Rate, now: Time) {
        let (slot, (last, samples)) = (now.as_nanos() / self.slot.as_nanos(), self.latest);
        // Slots that are shorter than the time between two samples have none of their own.
        if samples > 0.0 {
            (last + 1..slot).take(SLOTS).for_each(|passed| self.surpluses[passed as usize % SLOTS] = surplus);
        }
        self.latest = (slot, if slot == last { samples + 1.0 } else { 1.0 });
        let mean = &mut self.surpluses[slot as usize % SLOTS];
        *mean += (surplus - *mean) / self.latest.1;
    }
}
