//! The built-in negotiation protocols, rules of formation and `pool`. They are written against `callstorm-interface` alone, which is
//! what users have. This crate is a part of `callstorm`, and no supported interface itself.

pub mod formation;
pub mod market;
pub mod negotiation;
pub mod pool;

/// `part / whole`, or zero where there is no whole.
fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}
