//! Tests of the whole product, a file for each behaviour.

mod accounting;
mod admission;
mod annihilation;
mod auto;
mod bad_input;
mod command_line;
mod determinism;
mod examples;
mod faults;
mod holons;
mod ietf;
mod learning;
mod negotiation;
mod networks;
mod queueing_theory;
mod real_traces;
mod reproduce;
mod selection;
mod sip;
mod slurm;
mod support;
mod sweep;
mod tandem;
mod tournament;
