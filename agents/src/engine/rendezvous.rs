//! Where the threads of one run meet after each round, to swap their messages and agree on the time.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use callstorm_protocols::Time;

use super::mailbox::Envelope;
use super::{Model, Supervisor};

/// A round takes about as long as putting a thread to sleep and waking it. So a thread that waits first spins this often,
/// then gives way this often, and only then sleeps.
const SPINS: u32 = 500;
const YIELDS: u32 = 5000;
const NAP: std::time::Duration = std::time::Duration::from_micros(100);

/// What one thread has for the others after a round.
pub(super) struct Packet<M: Model> {
    /// By the thread that it is for.
    pub mail: Vec<Vec<Envelope<M::Payload>>>,
    pub output: M::Output,
    /// The time of its next event, or of the earliest of its mail.
    pub earliest: Time,
    pub has_failed: bool,
}

impl<M: Model> Packet<M> {
    pub fn new(threads: usize) -> Self {
        let mail = std::iter::repeat_with(Vec::new).take(threads).collect();
        Self { mail, output: M::Output::default(), earliest: Time::NEVER, has_failed: false }
    }
}

/// One thread's place, on cache lines of its own.
#[repr(align(128))]
struct Place<M: Model> {
    rounds: AtomicU64,
    /// For even and odd rounds. No thread can be two rounds ahead of another, so a packet is read before it is replaced.
    packets: [Mutex<Packet<M>>; 2],
}

impl<M: Model> Place<M> {
    fn packet(&self, round: u64) -> MutexGuard<'_, Packet<M>> {
        self.packets[round as usize % 2].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Rendezvous<M: Model> {
    places: Vec<Place<M>>,
    is_abandoned: AtomicBool,
}

impl<M: Model> Rendezvous<M> {
    pub fn new(threads: usize) -> Self {
        let place =
            |_| Place { rounds: AtomicU64::new(0), packets: [(); 2].map(|()| Mutex::new(Packet::new(threads))) };
        Self { places: (0..threads).map(place).collect(), is_abandoned: AtomicBool::new(false) }
    }

    #[inline]
    pub fn threads(&self) -> usize {
        self.places.len()
    }

    /// A thread has gone, so nobody may wait for it.
    pub fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    fn wait_for(&self, place: &Place<M>, round: u64) -> Option<()> {
        let mut tries = 0u32;
        while place.rounds.load(Ordering::Acquire) < round {
            tries = tries.saturating_add(1);
            match tries {
                0..SPINS => std::hint::spin_loop(),
                _ if self.is_abandoned.load(Ordering::Relaxed) => return None,
                SPINS..YIELDS => std::thread::yield_now(),
                _ => std::thread::sleep(NAP),
            }
        }
        Some(())
    }

    /// Leaves `packet` for the others, in exchange for an empty one, and waits for theirs. Their mail for this thread goes
    /// into `received`. Returns the earliest time of all, or `None` if any has failed.
    pub fn exchange(
        &self,
        thread: usize,
        packet: &mut Packet<M>,
        received: &mut Vec<Envelope<M::Payload>>,
        mut supervisor: Option<&mut (dyn Supervisor<M> + '_)>,
    ) -> Option<Time> {
        let (own, mut earliest, mut has_failed) = (&self.places[thread], packet.earliest, packet.has_failed);
        let round = own.rounds.load(Ordering::Relaxed) + 1;
        std::mem::swap(&mut *own.packet(round), packet);
        packet.earliest = Time::NEVER;
        own.rounds.store(round, Ordering::Release);
        for (_, other) in self.places.iter().enumerate().filter(|(other, _)| *other != thread) {
            self.wait_for(other, round)?;
            let theirs = &mut *other.packet(round);
            (earliest, has_failed) = (earliest.min(theirs.earliest), has_failed || theirs.has_failed);
            received.append(&mut theirs.mail[thread]);
            supervisor.iter_mut().for_each(|supervisor| supervisor.collect(&mut theirs.output));
        }
        (!has_failed).then_some(earliest)
    }
}
