//! The deviations that a search begins with, and the ways in which it varies one.
//!
//! A deviation is a list of phases and not a point in a space of fixed size, its gain is noisy and jumps, and its runs must
//! come in batches that are the same on every machine. So the search is a small evolutionary one, and no optimiser for
//! smooth functions.

use callstorm_protocols::Duration;
use callstorm_protocols::negotiation::strategies::{Deviating, Phase, RouteLie};
use callstorm_protocols::quantity::Period;
use callstorm_protocols::random::Random;
use itertools::{chain, iproduct};

use super::attempt::{Attempt, Play};
use super::two_digits;

const MOST_PHASES: usize = 4;
/// The bounds of a factor on a rate, a worth or a room.
const FACTORS: (f64, f64) = (0.001, 1000.0);
/// The bounds of a phase's length, in seconds.
const LENGTHS: (f64, f64) = (0.05, 60.0);
/// A change multiplies by e to a normal draw times one of these.
const STEPS: [f64; 3] = [0.25, 0.8, 2.0];

/// One of the figures of a phase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Lever {
    Rate,
    Worth,
    Room,
    Willingness,
    Compliance,
}

use Lever::{Compliance, Rate, Room, Willingness, Worth};

impl Lever {
    const ALL: [Self; 5] = [Rate, Worth, Room, Willingness, Compliance];

    fn of(self, phase: &mut Phase) -> &mut f64 {
        match self {
            Rate => &mut phase.rate.0,
            Worth => &mut phase.worth.0,
            Room => &mut phase.room.0,
            Willingness => &mut phase.willingness.0,
            Compliance => &mut phase.compliance.0,
        }
    }
}

/// What the deviators can do.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scope {
    pub is_server: bool,
    /// The most routes that one of them has.
    pub routes: usize,
}

fn changed(value: f64, (least, most): (f64, f64), random: &mut Random) -> f64 {
    let step = STEPS[random.below(STEPS.len())];
    two_digits((value * libm::exp(step * random.normal())).clamp(least, most))
}

fn lasting(seconds: f64) -> Period {
    Period(Duration::from_millis((1000.0 * seconds).round() as u64))
}

fn phase(lies: &[(Lever, f64)], seconds: f64) -> Phase {
    let mut phase = Phase { lasting: lasting(seconds), ..Phase::default() };
    lies.iter().for_each(|(lever, factor)| *lever.of(&mut phase) = *factor);
    phase
}

fn playing(phases: Vec<Phase>) -> Deviating {
    let mut play = Deviating::default();
    play.phases = phases;
    play
}

type Lies = &'static [(Lever, f64)];

impl Scope {
    /// Each figure far and near on either side of the truth, some of them together, and some in turns.
    pub fn first_plays(self) -> Vec<Deviating> {
        let (steady, in_turns): (&[Lies], &[[Lies; 2]]) = if self.is_server {
            (
                &[
                    &[(Room, 0.8)],
                    &[(Room, 0.5)],
                    &[(Room, 0.2)],
                    &[(Room, 2.0)],
                    &[(Rate, 0.3)],
                    &[(Rate, 3.0)],
                    &[(Worth, 0.3)],
                    &[(Worth, 3.0)],
                    &[(Willingness, 0.0)],
                    &[(Compliance, 0.0)],
                ],
                &[[&[(Room, 0.3)], &[(Room, 2.0)]]],
            )
        } else {
            (
                &[
                    &[],
                    &[(Worth, 0.3)],
                    &[(Rate, 3.0)],
                    &[(Worth, 0.02)],
                    &[(Rate, 0.5)],
                    &[(Worth, 3.0)],
                    &[(Rate, 50.0)],
                    &[(Worth, 50.0)],
                    &[(Rate, 0.05), (Compliance, 0.0)],
                    &[(Worth, 0.02), (Compliance, 0.0)],
                    &[(Willingness, 0.0), (Compliance, 0.0)],
                    &[(Rate, 50.0), (Worth, 0.02)],
                    &[(Rate, 0.1), (Worth, 10.0)],
                    &[(Compliance, 0.6)],
                ],
                &[
                    [&[(Rate, 10.0)], &[(Rate, 0.1)]],
                    [&[(Worth, 10.0)], &[(Worth, 0.1)]],
                    [&[(Compliance, 0.0)], &[]],
                    [&[(Willingness, 0.0)], &[]],
                    [&[(Rate, 10.0)], &[]],
                ],
            )
        };
        let steady = steady.iter().map(|lies| playing(vec![phase(lies, 1.0)]));
        let turns = iproduct!([(0.1, 0.1), (1.0, 1.0), (0.3, 3.0), (3.0, 0.3)], in_turns);
        let turns = turns.map(|((one, other), [first, second])| playing(vec![phase(first, one), phase(second, other)]));
        let on_route = |(place, (rate, worth)): (usize, (f64, f64))| {
            let mut play = Deviating::default();
            play.routes = vec![RouteLie::default(); place + 1];
            (play.routes[place].rate.0, play.routes[place].worth.0) = (rate, worth);
            play
        };
        let routes = iproduct!(0..self.separate_routes().min(3), [(3.0, 1.0), (0.3, 1.0), (1.0, 3.0), (1.0, 0.3)]);
        let conceding = [0.05, 20.0].map(|beta| {
            let mut play = Deviating::default();
            play.beta.0 = beta;
            play
        });
        chain!(steady, turns, routes.map(on_route), conceding).collect()
    }

    fn separate_routes(self) -> usize {
        if self.routes > 1 { self.routes } else { 0 }
    }

    fn change_a_figure(self, phase: &mut Phase, random: &mut Random) {
        let levers: &[Lever] = if self.is_server {
            &[Room, Room, Room, Rate, Worth, Willingness, Compliance]
        } else {
            &[Rate, Rate, Worth, Worth, Willingness, Compliance]
        };
        let lever = levers[random.below(levers.len())];
        let figure = lever.of(phase);
        *figure = match lever {
            Willingness | Compliance => [0.0, 0.0, 1.0, random.below(10) as f64 / 10.0][random.below(4)],
            _ => changed(*figure, FACTORS, random),
        };
    }

    fn change(self, play: &mut Deviating, random: &mut Random) {
        let (count, place) = (play.phases.len(), random.below(play.phases.len()));
        match random.below(10) {
            0 | 1 if count < MOST_PHASES => {
                let mut added = play.phases[place];
                self.change_a_figure(&mut added, random);
                added.lasting = lasting(changed(0.7, LENGTHS, random));
                play.phases.insert(random.below(count + 1), added);
            }
            2 | 3 if count > 1 => {
                let length = &mut play.phases[place].lasting;
                *length = lasting(changed(length.0.as_secs_f64(), LENGTHS, random));
            }
            4 if count > 1 => _ = play.phases.remove(place),
            5 => play.beta.0 = changed(play.beta.0, (0.01, 100.0), random),
            6 if self.separate_routes() > 0 => {
                let place = random.below(self.routes);
                play.routes.resize(play.routes.len().max(place + 1), RouteLie::default());
                let RouteLie { rate, worth } = &mut play.routes[place];
                let factor = if random.chance(0.5) { rate } else { worth };
                factor.0 = changed(factor.0, FACTORS, random);
            }
            _ => self.change_a_figure(&mut play.phases[place], random),
        }
    }

    /// An attempt near `parent`. Where several deviate, one of them changes, or all take the same change.
    pub fn vary(self, parent: &Attempt, random: &mut Random) -> Attempt {
        let mut child = parent.clone();
        for _ in 0..1 + random.below(3) / 2 {
            let place = random.below(child.plays.len());
            let mut play = match &child.plays[place] {
                Play::Searched(play) => play.clone(),
                Play::Listed { .. } => Deviating::default(),
            };
            self.change(&mut play, random);
            let changers = if random.chance(0.5) { place..place + 1 } else { 0..child.plays.len() };
            child.plays[changers].fill(Play::Searched(play));
        }
        if child.false_share.is_some() && random.chance(0.3) {
            child.false_share = Some((1 + random.below(9)) as f64 / 10.0);
        }
        child
    }
}

/// The plays that lie in one respect less.
fn simpler_plays(play: &Deviating) -> Vec<Deviating> {
    let with = |change: &dyn Fn(&mut Deviating)| {
        let mut simpler = play.clone();
        change(&mut simpler);
        simpler
    };
    let phases = (0..play.phases.len()).filter(|_| play.phases.len() > 1);
    let shorter = phases.map(|place| with(&|it| _ = it.phases.remove(place)));
    let truer = Lever::ALL.map(|lever| with(&|it| it.phases.iter_mut().for_each(|phase| *lever.of(phase) = 1.0)));
    let others = [with(&|it| it.routes.clear()), with(&|it| it.beta.0 = 1.0)];
    chain!(shorter, truer, others).filter(|simpler| simpler != play).collect()
}

/// The attempts in which one deviator lies in one respect less.
pub(super) fn simpler(attempt: &Attempt) -> Vec<Attempt> {
    let of_member = |(place, play): (usize, &Play)| {
        let plays = if let Play::Searched(play) = play { simpler_plays(play) } else { Vec::new() };
        plays.into_iter().map(move |play| {
            let mut simpler = attempt.clone();
            simpler.plays[place] = Play::Searched(play);
            simpler
        })
    };
    attempt.plays.iter().enumerate().flat_map(of_member).collect()
}
