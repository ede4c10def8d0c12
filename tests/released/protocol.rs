//! A protocol of your own: ask every upstream for its demand, and split the room equally, whatever they say.
//!
//! ```sh
//! cargo run --release --example protocol -- run market --set negotiation.protocol=equal-split
//! ```

use std::process::ExitCode;

use callstorm::negotiation::{Message, Performative, Protocol, Table, Tender};
use callstorm::{AgentId, Lab, NoSettings};

#[derive(Default)]
struct EqualSplit {
    tender: Option<Tender>,
}

impl Protocol for EqualSplit {
    /// Every 100 ms while this agent is overloaded: call for proposals.
    fn term(&mut self, table: &mut Table) {
        if self.tender.is_none() {
            self.tender = Some(Tender::call_upstreams(table));
        }
    }

    /// Every 10 ms while the call is open: once all have answered, or the deadline has passed, award the quotas.
    fn round(&mut self, table: &mut Table) {
        let Some(tender) = self.tender.take_if(|tender| tender.is_complete(table.now())) else { return };
        let bids = tender.bids();
        let share = tender.room_for_bidders(table) / bids.len() as f64;
        for (bidder, _demand) in &bids {
            table.award(*bidder, tender.conversation(), tender.round(), share, 0.0);
        }
        table.close(tender.conversation(), !bids.is_empty());
    }

    /// An agent is a bidder towards its downstreams, and an initiator towards its upstreams.
    fn receive(&mut self, from: AgentId, message: &Message, table: &mut Table) {
        match message.performative {
            Performative::Cfp => drop(table.bid(from, message)),
            Performative::AcceptProposal => table.keep_to(from, message),
            _ => drop(Tender::hear(self.tender.as_mut(), from, message, table)),
        }
    }
}

/// The built-in parts, and this one.
pub fn lab() -> Lab {
    Lab::new().protocol("equal-split", "gives every bidder the same quota", |_: &NoSettings| EqualSplit::default())
}

fn main() -> ExitCode {
    lab().main()
}
