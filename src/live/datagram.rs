//! One SIP datagram: what a proxy must read of it, and the changes that it makes. All else is passed on as it came.
//!
//! Judging a message is the server's job, so only what the proxy needs has to be readable. Phones do not all write UTF-8.
//! Each byte is therefore held as the character of the same number, and comes out as the same byte.

use super::syntax;

/// The tag of our own responses. An ACK that has it is for us.
const OWN_TAG: &str = "callstorm";
const VERSION: &str = "SIP/2.0";
/// Section 7.3.3 of RFC 3261, for the headers that are read here.
const SHORT_NAMES: [(&str, &str); 5] =
    [("v", "via"), ("f", "from"), ("t", "to"), ("i", "call-id"), ("l", "content-length")];

#[derive(Debug, Clone)]
enum Start {
    Request { method: String, uri: String },
    Response { status: u16, line: String },
}

impl Start {
    fn parse(line: &str) -> Option<Self> {
        match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
            [version, status, ..] if version.eq_ignore_ascii_case(VERSION) => {
                let status = status.parse().ok().filter(|status| (100..700).contains(status))?;
                Some(Self::Response { status, line: line.to_owned() })
            }
            [method, uri, version] if version.eq_ignore_ascii_case(VERSION) && uri.contains(':') => {
                Some(Self::Request { method: method.to_owned(), uri: uri.to_owned() })
            }
            _ => None,
        }
    }
}

/// What stands on either side of a header's colon, as it was written.
#[derive(Debug, Clone)]
struct Header {
    name: String,
    value: String,
}

impl Header {
    fn new(name: &str, value: &str) -> Self {
        Self { name: name.to_owned(), value: format!(" {value}") }
    }

    fn is(&self, name: &str) -> bool {
        let own = self.name.trim_ascii();
        let short = SHORT_NAMES.iter().find(|(short, _)| own.eq_ignore_ascii_case(short));
        short.map_or(own, |(_, long)| long).eq_ignore_ascii_case(name)
    }
}

#[derive(Debug)]
pub(super) struct Datagram<'a> {
    start: Start,
    /// The number in its CSeq.
    pub sequence: u64,
    /// The method in its CSeq, in capitals.
    pub method: String,
    headers: Vec<Header>,
    body: &'a [u8],
}

/// Takes a line off the front, without its ending.
fn take_line(rest: &mut &[u8]) -> String {
    let length = rest.iter().position(|byte| *byte == b'\n').unwrap_or(rest.len());
    let line = &rest[..length];
    *rest = rest.get(length + 1..).unwrap_or_default();
    line.strip_suffix(b"\r").unwrap_or(line).iter().copied().map(char::from).collect()
}

/// Takes the headers off the front, and the empty line after them.
fn take_headers(rest: &mut &[u8]) -> Option<Vec<Header>> {
    let mut headers: Vec<Header> = Vec::new();
    loop {
        let line = take_line(rest);
        if line.is_empty() {
            return Some(headers);
        } else if line.starts_with([' ', '\t']) {
            headers.last_mut()?.value.extend(["\r\n", &line]);
        } else {
            let (name, value) = line.split_once(':')?;
            headers.push(Header { name: name.to_owned(), value: value.to_owned() });
        }
    }
}

/// Whether a URI is `urn:service:sos`, or a service within it such as `urn:service:sos.fire` (RFC 5031).
fn is_emergency_service(uri: &str) -> bool {
    uri.split(['.', ';']).next().is_some_and(|service| service.eq_ignore_ascii_case("urn:service:sos"))
}

impl<'a> Datagram<'a> {
    /// `None` if it is malformed, or lacks a header that every message must have (RFC 3261, section 8.1.1).
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut rest = bytes.trim_ascii_start();
        let start = Start::parse(&take_line(&mut rest))?;
        let headers = take_headers(&mut rest)?;
        let mut cseq = headers.iter().find(|header| header.is("CSeq"))?.value.split_ascii_whitespace();
        let sequence = cseq.next()?.parse().ok()?;
        let method = cseq.next()?.to_ascii_uppercase();
        let agrees = !matches!(&start, Start::Request { method: own, .. } if !own.eq_ignore_ascii_case(&method));
        let mut datagram = Self { start, sequence, method, headers, body: rest };
        // Section 18.3: what follows the stated length is dropped, and a datagram that is cut short is an error.
        if let Some(length) = datagram.value("Content-Length") {
            datagram.body = rest.get(..length.parse().ok()?)?;
        }
        let is_whole = ["Via", "Call-ID", "From", "To"].iter().all(|name| datagram.value(name).is_some());
        (is_whole && agrees).then_some(datagram)
    }

    /// `None` for a request.
    pub fn status(&self) -> Option<u16> {
        if let Start::Response { status, .. } = self.start { Some(status) } else { None }
    }

    /// The Request-URI, which is empty for a response.
    pub fn uri(&self) -> &str {
        if let Start::Request { uri, .. } = &self.start { uri } else { "" }
    }

    pub fn set_uri(&mut self, new: String) {
        if let Start::Request { uri, .. } = &mut self.start {
            *uri = new;
        }
    }

    /// The value of the first header of this name.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|header| header.is(name)).map(|header| header.value.trim_ascii())
    }

    /// Gives the first header of this name a new value, or adds one.
    pub fn set_value(&mut self, name: &str, value: &str) {
        match self.headers.iter_mut().find(|header| header.is(name)) {
            Some(header) => *header = Header::new(&header.name, value),
            None => self.headers.push(Header::new(name, value)),
        }
    }

    /// The items of a list such as Via or Route, whether they have a header each or share one.
    pub fn items(&self, name: &str) -> impl Iterator<Item = &str> {
        let headers = self.headers.iter().filter(move |header| header.is(name));
        headers.flat_map(|header| syntax::split(&header.value, ',')).map(str::trim_ascii)
    }

    /// Puts an item at the front of a list.
    pub fn push_item(&mut self, name: &str, item: &str) {
        let first = self.headers.iter().position(|header| header.is(name));
        self.headers.insert(first.unwrap_or(0), Header::new(name, item));
    }

    /// Replaces the item at a `place` in a list, or with `None` removes it.
    pub fn replace_item(&mut self, name: &str, mut place: usize, new: Option<&str>) {
        for (index, header) in self.headers.iter_mut().enumerate().filter(|(_, header)| header.is(name)) {
            let mut items: Vec<_> = syntax::split(&header.value, ',').map(str::to_owned).collect();
            if place >= items.len() {
                place -= items.len();
                continue;
            }
            items.splice(place..=place, new.map(|new| format!(" {new}")));
            header.value = items.join(",");
            if items.is_empty() {
                self.headers.remove(index);
            }
            return;
        }
    }

    /// The tag of From or To. It is sought from the end, so that no display name can hide it.
    pub fn tag(&self, name: &str) -> Option<&str> {
        syntax::parameter(self.value(name)?.rsplit('>').next()?, "tag").filter(|tag| !tag.is_empty())
    }

    pub fn is_within_dialog(&self) -> bool {
        self.tag("To").is_some()
    }

    pub fn acknowledges_our_response(&self) -> bool {
        self.method == "ACK" && self.tag("To") == Some(OWN_TAG)
    }

    /// It has a Resource-Priority (RFC 4412), says that it is an emergency, or is for an emergency service.
    pub fn has_priority(&self) -> bool {
        self.value("Resource-Priority").is_some()
            || self.value("Priority").is_some_and(|priority| priority.eq_ignore_ascii_case("emergency"))
            || is_emergency_service(self.uri())
            || self.value("To").map(syntax::uri_in).is_some_and(is_emergency_service)
    }

    /// Our own response to the request.
    pub fn response(&self, status: u16, reason: &str) -> Self {
        let is_copied = |header: &&Header| ["Via", "From", "To", "Call-ID", "CSeq"].iter().any(|name| header.is(name));
        let mut response = Self {
            start: Start::Response { status, line: format!("{VERSION} {status} {reason}") },
            sequence: self.sequence,
            method: self.method.clone(),
            headers: self.headers.iter().filter(is_copied).cloned().collect(),
            body: b"",
        };
        if !self.is_within_dialog() {
            response.set_value("To", &format!("{};tag={OWN_TAG}", self.value("To").unwrap_or_default()));
        }
        response.set_value("Content-Length", "0");
        response
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut head = match &self.start {
            Start::Request { method, uri } => format!("{method} {uri} {VERSION}\r\n"),
            Start::Response { line, .. } => format!("{line}\r\n"),
        };
        head.extend(self.headers.iter().flat_map(|header| [&header.name, ":", &header.value, "\r\n"]));
        head += "\r\n";
        head.chars().map(|letter| letter as u8).chain(self.body.iter().copied()).collect()
    }
}
