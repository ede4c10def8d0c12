//! Tests of the whole product, a file for each behaviour.

mod accounting;
mod bad_input;
mod command_line;
mod determinism;
mod learning;
mod real_traces;
mod sip;
mod support;
mod tandem;
