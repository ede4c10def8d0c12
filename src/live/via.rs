//! One value of a Via header, which says where responses go (RFC 3261, section 18.2, and RFC 3581).

use std::net::SocketAddr;

use super::syntax::{self, HostPort};

#[derive(Debug)]
pub(super) struct Via {
    /// As it was written.
    pub text: String,
    pub sent_by: HostPort,
}

impl Via {
    pub fn parse(text: &str) -> Option<Self> {
        let transport_and_host = text.split(';').next()?.splitn(3, '/').nth(2)?.trim_ascii();
        let (_, sent_by) = transport_and_host.split_once(|letter: char| letter.is_ascii_whitespace())?;
        Some(Self { text: text.to_owned(), sent_by: HostPort::parse(sent_by)? })
    }

    pub fn branch(&self) -> &str {
        syntax::parameter(&self.text, "branch").unwrap_or_default()
    }

    /// The same, saying where its request really came from. What the sender claimed about that is replaced.
    pub fn received_from(self, source: SocketAddr) -> Self {
        let ip = source.ip().to_canonical();
        let asks_for_port = syntax::parameter(&self.text, "rport").is_some();
        let mut text = syntax::without(&self.text, &["received", "rport"]);
        if asks_for_port || self.sent_by.ip() != Some(ip) {
            text += &format!(";received={ip}");
        }
        if asks_for_port {
            text += &format!(";rport={}", source.port());
        }
        Self { text, ..self }
    }

    /// Where responses go. A `maddr` is not obeyed, since it would let a caller aim them at any other host.
    pub fn return_address(&self) -> Option<SocketAddr> {
        let ip = syntax::parameter(&self.text, "received").map_or(self.sent_by.ip(), syntax::ip_address)?;
        let port = syntax::parameter(&self.text, "rport").and_then(|port| port.parse().ok());
        Some(SocketAddr::new(ip, port.unwrap_or(self.sent_by.port)))
    }
}
