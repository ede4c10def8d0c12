//! A priority queue of timers, for agents that have tens of thousands.
//!
//! SIP's timers have a few fixed lengths, so those of one length come up in the order in which they were set. Each such
//! series finds a first-in first-out lane of its own, and only what fits no lane goes into a heap. The heap is kept small
//! enough for the cache, by leaving the timers of each later second unsorted until their time comes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use callstorm_protocols::Time;

const LANES: usize = 7;
/// A lane or a heap that is no longer stays in the cache.
const SHORT: usize = 256;
/// How many timers of a long lane are announced at once.
const BATCH: usize = 16;

/// Timers of one instant come up in the order of what they carry.
type Timer<T> = (Time, T);

#[derive(Debug)]
pub(super) struct Timers<T> {
    /// The earliest time in each lane, and then of the other timers.
    fronts: [Time; LANES + 1],
    /// The first time that each lane can still take.
    backs: [Time; LANES],
    /// How many timers each lane has given, as far as a byte can count.
    given: [u8; LANES],
    lanes: [VecDeque<Timer<T>>; LANES],
    heap: BinaryHeap<Reverse<Timer<T>>>,
    /// The timers that wait to go into the heap, by their second, with the earliest time of each second.
    later: BTreeMap<u64, (Time, Vec<Timer<T>>)>,
}

impl<T: Ord + Copy> Timers<T> {
    pub fn new() -> Box<Self> {
        let (given, lanes, heap, later) = Default::default();
        Box::new(Self { fronts: [Time::NEVER; LANES + 1], backs: [Time::ZERO; LANES], given, lanes, heap, later })
    }

    #[inline]
    pub fn earliest(&self) -> Time {
        self.fronts.iter().copied().fold(Time::NEVER, Time::min)
    }

    #[inline]
    pub fn push(&mut self, timer: Timer<T>, is_regular: bool) {
        let lane = self.backs.iter().position(|back| is_regular && *back <= timer.0).unwrap_or(LANES);
        self.fronts[lane] = self.fronts[lane].min(timer.0);
        if lane < LANES {
            self.backs[lane] = Time::from_nanos(timer.0.as_nanos() + 1);
            self.lanes[lane].push_back(timer);
        } else if self.heap.len() < SHORT {
            self.heap.push(Reverse(timer));
        } else {
            let second = timer.0.as_nanos() / 1_000_000_000;
            let (first, timers) = self.later.entry(second).or_insert((timer.0, Vec::new()));
            *first = timer.0.min(*first);
            timers.push(timer);
        }
    }

    #[inline]
    fn front(&self, lane: usize) -> Option<&Timer<T>> {
        if lane < LANES { self.lanes[lane].front() } else { self.heap.peek().map(|timer| &timer.0) }
    }

    #[inline]
    fn first_of_later(&self) -> Time {
        self.later.first_key_value().map_or(Time::NEVER, |(_, (first, _))| *first)
    }

    /// Takes the first of the timers that are due at `time`, which must be the earliest. Now and then it tells `expect` of
    /// timers that will soon come up.
    #[inline]
    pub fn pop(&mut self, time: Time, expect: impl FnOnce(&[Timer<T>])) -> Option<Timer<T>> {
        let due = self.fronts.iter().rev().fold(0u32, |mask, front| mask << 1 | u32::from(*front == time));
        if due >> LANES == 1 && self.first_of_later() == time {
            self.heap.extend(self.later.pop_first()?.1.1.into_iter().map(Reverse));
        }
        let lane = if due.is_power_of_two() {
            due.trailing_zeros() as usize
        } else {
            (0..=LANES).filter(|lane| due >> lane & 1 == 1).min_by_key(|lane| self.front(*lane))?
        };
        if lane == LANES {
            let timer = self.heap.pop()?.0;
            self.fronts[lane] = self.front(lane).map_or(Time::NEVER, |next| next.0).min(self.first_of_later());
            return Some(timer);
        }
        let timers = &mut self.lanes[lane];
        self.given[lane] = self.given[lane].wrapping_add(1);
        if usize::from(self.given[lane]) % BATCH == 0 && timers.len() > SHORT {
            expect(timers.as_slices().0.get(..BATCH).unwrap_or_default());
        }
        let timer = timers.pop_front();
        self.fronts[lane] = timers.front().map_or(Time::NEVER, |next| next.0);
        timer
    }
}
