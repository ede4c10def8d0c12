//! Tests of the whole product, a file for each behaviour.

mod accounting;
mod admission;
mod annihilation;
mod bad_input;
mod command_line;
mod determinism;
mod faults;
mod holons;
mod ietf;
mod learning;
mod networks;
mod queueing_theory;
mod real_traces;
mod selection;
mod sip;
mod support;
mod tandem;
