//! The built-in negotiation protocols and rules of formation. They are written against `callstorm-interface` alone, which is
//! what users have. This crate is a part of `callstorm`, and no supported interface itself.

pub mod formation;
pub mod negotiation;
