//! Takes the proxy's own address out of a request (RFC 3261, sections 16.4 and 16.5). A server that obeys Route or the
//! Request-URI would otherwise send the request back, or refuse it as meant for somebody else.

use std::net::SocketAddr;

use super::datagram::Datagram;
use super::syntax::{self, HostPort};

/// A SIP URI, cut around its host and port.
struct Uri<'a> {
    /// The scheme, and the user with its `@` if there is one.
    front: &'a str,
    place: HostPort,
    /// From the first semicolon or question mark on.
    parameters: &'a str,
}

impl<'a> Uri<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let scheme = text.get(..4).filter(|scheme| scheme.eq_ignore_ascii_case("sip:"))?;
        let (front, rest) = text.split_at(text.find('@').map_or(scheme.len(), |at| at + 1));
        let (place, parameters) = rest.split_at(rest.find([';', '?']).unwrap_or(rest.len()));
        Some(Self { front, place: HostPort::parse(place)?, parameters })
    }
}

/// Where the proxy listens, and where it sends requests.
#[derive(Debug, Clone, Copy)]
pub(super) struct Addresses {
    pub own: SocketAddr,
    pub server: SocketAddr,
}

impl Addresses {
    /// Makes a request that was sent to the proxy fit for the server.
    pub fn readdress(self, request: &mut Datagram<'_>) {
        self.undo_strict_routing(request);
        self.strip_own_maddr(request);
        let first_route = request.items("Route").next().map(syntax::uri_in).and_then(Uri::parse);
        if first_route.is_some_and(|uri| self.is_own(&uri.place, request)) {
            request.replace_item("Route", 0, None);
        }
        self.retarget(request);
    }

    /// The proxy looks up no names, and does not know the addresses behind a wildcard such as 0.0.0.0. It takes such a host
    /// at its own port for itself, since the request has come here. Within a dialog the route is the one that the server has
    /// recorded, so there the port must differ from the server's too.
    fn is_own(self, place: &HostPort, request: &Datagram<'_>) -> bool {
        if place.ip().is_some() && !self.own.ip().is_unspecified() {
            return place.is(self.own);
        }
        let may_be_server = place.is(self.server) || request.is_within_dialog() && place.port == self.server.port();
        place.port == self.own.port() && !may_be_server
    }

    /// A strict router puts the next hop in the Request-URI, and the real target in the last Route.
    fn undo_strict_routing(self, request: &mut Datagram<'_>) {
        let is_proxy =
            |uri| Uri::parse(uri).is_some_and(|uri| !uri.front.ends_with('@') && self.is_own(&uri.place, request));
        let Some((last, route)) = request.items("Route").enumerate().last() else { return };
        let target = syntax::uri_in(route);
        let is_uri = target.contains(':') && !target.contains(|letter: char| letter.is_ascii_whitespace());
        let is_hop = syntax::parameter(target, "lr").is_some() || is_proxy(target);
        if is_proxy(request.uri()) && is_uri && !is_hop {
            request.set_uri(target.to_owned());
            request.replace_item("Route", last, None);
        }
    }

    /// A `maddr` that only led the request here goes, and the port and the transport go with it.
    fn strip_own_maddr(self, request: &mut Datagram<'_>) {
        let Some(Uri { front, place, parameters }) = Uri::parse(request.uri()) else { return };
        let Some(maddr) = syntax::parameter(parameters, "maddr") else { return };
        if self.is_own(&HostPort { host: maddr.to_owned(), port: place.port }, request) {
            request.set_uri(format!("{front}{}{}", place.host, syntax::without(parameters, &["maddr", "transport"])));
        }
    }

    /// A request for a user at the proxy's address is for that user at the server. A wrong guess would send a call to
    /// the wrong person, so only the very address that the proxy listens on counts here.
    fn retarget(self, request: &mut Datagram<'_>) {
        let Some(Uri { front, place, parameters }) = Uri::parse(request.uri()) else { return };
        if place.is(self.own) {
            request.set_uri(format!("{front}{}{parameters}", self.server));
        }
    }
}
