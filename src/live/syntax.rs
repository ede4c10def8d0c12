//! The pieces of SIP's grammar that several headers share (RFC 3261, section 25).

use std::net::{IpAddr, SocketAddr};

const USUAL_PORT: u16 = 5060;

/// Splits at each `separator` that is neither in quotes nor in angle brackets. The pieces keep their spaces.
pub(super) fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut closer = None;
    let mut is_escaped = false;
    text.split(move |letter| {
        match (closer, letter) {
            _ if is_escaped => is_escaped = false,
            (None, '"') => closer = Some('"'),
            (None, '<') => closer = Some('>'),
            (None, _) => return letter == separator,
            (Some('"'), '\\') => is_escaped = true,
            (Some(awaited), _) if letter == awaited => closer = None,
            (Some(_), _) => {}
        }
        false
    })
}

/// The value of `name=value`, or an empty one for a bare `name`. `None` if the piece has another name.
pub(super) fn value_if_named<'a>(piece: &'a str, name: &str) -> Option<&'a str> {
    let (own, value) = piece.split_once('=').unwrap_or((piece, ""));
    own.trim_ascii().eq_ignore_ascii_case(name).then_some(value.trim_ascii())
}

/// The value of one of the parameters that follow the first semicolon.
pub(super) fn parameter<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    split(text, ';').skip(1).find_map(|piece| value_if_named(piece, name))
}

/// The text without the parameters of these names.
pub(super) fn without(text: &str, names: &[&str]) -> String {
    let is_kept = |piece: &&str| names.iter().all(|name| value_if_named(piece, name).is_none());
    split(text, ';').filter(is_kept).collect::<Vec<_>>().join(";")
}

/// The URI of a value such as `"Bob" <sip:bob@example.com>;tag=1`.
pub(super) fn uri_in(value: &str) -> &str {
    match value.rsplit_once('<') {
        Some((_, rest)) => rest.split('>').next(),
        None => value.split(';').next(),
    }
    .unwrap_or_default()
    .trim_ascii()
}

/// An IP address, with or without the brackets of IPv6.
pub(super) fn ip_address(host: &str) -> Option<IpAddr> {
    host.trim_matches(['[', ']']).parse().ok().map(|ip: IpAddr| ip.to_canonical())
}

/// A host, which may be a name, and its port.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct HostPort {
    pub host: String,
    pub port: u16,
}

impl HostPort {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.split_ascii_whitespace().collect::<String>().to_ascii_lowercase();
        let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()?),
            None => (text.as_str(), USUAL_PORT),
        };
        (!host.is_empty()).then(|| Self { host: host.to_owned(), port })
    }

    /// `None` if the host is a name.
    pub fn ip(&self) -> Option<IpAddr> {
        ip_address(&self.host)
    }

    pub fn is(&self, address: SocketAddr) -> bool {
        self.ip() == Some(address.ip()) && self.port == address.port()
    }
}
