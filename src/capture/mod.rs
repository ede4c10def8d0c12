//! `run --pcap`: the calls as real SIP over UDP, stamped with the virtual time at which each message was sent.

mod wire;

use std::borrow::Cow;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::path::Path;

use callstorm_agents::network::Network;
use callstorm_agents::{Trace, Traced};
use callstorm_protocols::{AgentId, Time};
use etherparse::PacketBuilder;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::{DataLink, Endianness, TsResolution};

use crate::error::{Error, Result};
use crate::files::PendingFile;

const SIP_PORT: u16 = 5060;
const TIME_TO_LIVE: u8 = 64;

/// The first agent is 10.0.0.1.
fn address(agent: AgentId) -> Ipv4Addr {
    Ipv4Addr::from_bits(Ipv4Addr::new(10, 0, 0, 1).to_bits() + agent.index() as u32)
}

pub(crate) struct Capture {
    writer: PcapWriter<PendingFile>,
    window: Range<Time>,
}

fn failed(cause: impl std::error::Error) -> Error {
    Error::failure(format_args!("--pcap: {}", cause.source().map_or(cause.to_string(), ToString::to_string)))
}

impl Capture {
    /// A capture of the messages that are sent within `window`.
    pub fn create(path: &Path, window: Range<Time>) -> Result<Self> {
        if path.is_dir() || path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            return Err(Error::input(format_args!("--pcap {}: name a file in a folder that exists", path.display())));
        }
        let header = PcapHeader {
            datalink: DataLink::RAW,
            ts_resolution: TsResolution::NanoSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        Ok(Self { writer: PcapWriter::with_header(PendingFile::create(path)?, header).map_err(failed)?, window })
    }

    pub fn add(&mut self, traces: &[Trace], network: &Network) -> Result<()> {
        for trace in traces.iter().filter(|trace| self.window.contains(&trace.sent)) {
            let Traced::Sip(message) = &trace.what else { continue };
            let (from, to, mut packet) = (address(trace.from).octets(), address(trace.to).octets(), Vec::new());
            let headers = PacketBuilder::ipv4(from, to, TIME_TO_LIVE).udp(SIP_PORT, SIP_PORT);
            headers
                .write(&mut packet, wire::text(message, network).as_bytes())
                .map_err(|_| Error::failure("--pcap: a route is too long for one UDP packet"))?;
            let timestamp = std::time::Duration::from_nanos(trace.sent.as_nanos());
            self.writer
                .write_packet(&PcapPacket { timestamp, orig_len: packet.len() as u32, data: Cow::Owned(packet) })
                .map_err(failed)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.writer.into_writer().finish()
    }
}
