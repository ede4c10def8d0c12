//! One SIP datagram: what a proxy must read of it, and the datagrams that it makes of it. All else is passed on as it came.

use bytes::Bytes;
use ezk_sip_types::header::typed::{CSeq, Via};
use ezk_sip_types::msg::{Line, PullParser, StatusLine};
use ezk_sip_types::{Headers, Name};

/// The tag of our own responses. An ACK that has it is for us.
const OWN_TAG: &str = "callstorm";
const USUAL_HOPS: u32 = 70;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Start {
    Request(String),
    Response(u16),
}

/// A header as it was written, and its value.
#[derive(Debug)]
struct Header<'a> {
    name: Name,
    line: &'a [u8],
    value: String,
}

#[derive(Debug)]
pub(super) struct Datagram<'a> {
    pub start: Start,
    /// The branch of the top Via.
    pub branch: String,
    pub sequence: u32,
    /// The method in its CSeq.
    pub method: String,
    /// What is left of Max-Forwards.
    pub hops: u32,
    first_line: &'a [u8],
    headers: Vec<Header<'a>>,
    body: &'a [u8],
}

/// The parser's own request line takes only SIP URIs, and IMS calls often go to tel ones.
fn start_of(line: &str) -> Option<Start> {
    if line.starts_with("SIP/2.0") {
        let status = line.parse::<StatusLine>().ok()?.code.into_u16();
        return (100..700).contains(&status).then_some(Start::Response(status));
    }
    match line.split(' ').collect::<Vec<_>>()[..] {
        [method, uri, "SIP/2.0"] if !method.is_empty() && uri.contains(':') => Some(Start::Request(method.to_owned())),
        _ => None,
    }
}

fn assemble<'a>(lines: impl Iterator<Item = &'a [u8]>, body: &[u8]) -> Vec<u8> {
    lines.flat_map(|line| [line, b"\r\n"]).chain([b"\r\n", body]).collect::<Vec<&[u8]>>().concat()
}

impl<'a> Datagram<'a> {
    /// `None` if it is malformed, or lacks a header that every message must have (RFC 3261, section 8.1.1).
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut lines = PullParser::new(bytes, 0);
        let first_line = lines.next()?.ok()?;
        let (mut headers, mut typed) = (Vec::new(), Headers::new());
        for line in &mut lines {
            let line = line.ok()?;
            let source = Bytes::copy_from_slice(line);
            let (_, Line { name, value }) = Line::parse(&source, std::str::from_utf8(&source).ok()?).ok()?;
            headers.push(Header { name: name.clone(), line, value: value.trim().to_owned() });
            typed.insert(name, value);
        }
        let (via, cseq): (Via, CSeq) = (typed.get_named().ok()?, typed.get_named().ok()?);
        let mut datagram = Self {
            start: start_of(std::str::from_utf8(first_line).ok()?)?,
            branch: via.params.get_val("branch").map(ToString::to_string).unwrap_or_default(),
            sequence: cseq.cseq,
            method: cseq.method.to_string(),
            hops: USUAL_HOPS,
            first_line,
            headers,
            body: bytes.get(lines.head_end()..)?,
        };
        datagram.hops = datagram.value(&Name::MAX_FORWARDS).map_or(Some(USUAL_HOPS), |hops| hops.parse().ok())?;
        // Section 18.3: what follows the stated length is dropped, and a datagram that is cut short is an error.
        if let Some(length) = datagram.value(&Name::CONTENT_LENGTH) {
            datagram.body = datagram.body.get(..length.parse().ok()?)?;
        }
        let is_whole = [Name::CALL_ID, Name::FROM, Name::TO].iter().all(|name| datagram.value(name).is_some());
        let agrees = !matches!(&datagram.start, Start::Request(method) if *method != datagram.method);
        (is_whole && agrees).then_some(datagram)
    }

    fn value(&self, name: &Name) -> Option<&str> {
        self.headers.iter().find(|header| header.name == *name).map(|header| header.value.as_str())
    }

    pub fn call_id(&self) -> &str {
        self.value(&Name::CALL_ID).unwrap_or_default()
    }

    /// The tag of To, which a request has only within a dialog.
    pub fn to_tag(&self) -> Option<&str> {
        let parameters = self.value(&Name::TO)?.rsplit('>').next()?.split(';').skip(1);
        let mut pairs = parameters.filter_map(|parameter| parameter.split_once('='));
        pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case("tag")).map(|(_, tag)| tag.trim())
    }

    pub fn acknowledges_our_response(&self) -> bool {
        self.method == "ACK" && self.to_tag() == Some(OWN_TAG)
    }

    /// It has a Resource-Priority (RFC 4412), or says that it is an emergency.
    pub fn has_priority(&self) -> bool {
        let is = |header: &Header<'_>, name: &str| header.name.as_print_str().eq_ignore_ascii_case(name);
        let is_urgent = |header| is(header, "Priority") && header.value.eq_ignore_ascii_case("emergency");
        self.headers.iter().any(|header| is(header, "Resource-Priority") || is_urgent(header))
    }

    /// The request with this Via on top, and one hop fewer to go.
    pub fn forwarded(&self, via: &str) -> Vec<u8> {
        let own = [format!("Via: {via}"), format!("Max-Forwards: {}", self.hops.saturating_sub(1))];
        let (vias, others): (Vec<_>, Vec<_>) = self.headers.iter().partition(|header| header.name == Name::VIA);
        let others = others.into_iter().filter(|header| header.name != Name::MAX_FORWARDS).map(|header| header.line);
        let lines = [self.first_line, own[0].as_bytes()].into_iter().chain(vias.into_iter().map(|header| header.line));
        assemble(lines.chain([own[1].as_bytes()]).chain(others), self.body)
    }

    /// The response without its top Via, which is ours and so holds no comma.
    pub fn returned(&self) -> Vec<u8> {
        let top = self.headers.iter().position(|header| header.name == Name::VIA);
        let rest = top
            .and_then(|top| self.headers[top].value.split_once(','))
            .map(|(_, rest)| format!("Via: {}", rest.trim()));
        let lines = self.headers.iter().enumerate().filter_map(|(place, header)| {
            if Some(place) == top { rest.as_ref().map(String::as_bytes) } else { Some(header.line) }
        });
        assemble([self.first_line].into_iter().chain(lines), self.body)
    }

    /// Our own response to the request, such as `503 Service Unavailable`.
    pub fn response(&self, status: &str) -> Vec<u8> {
        let first = format!("SIP/2.0 {status}");
        let to = self.value(&Name::TO).unwrap_or_default();
        let to = if self.to_tag().is_some() { format!("To: {to}") } else { format!("To: {to};tag={OWN_TAG}") };
        let copied = self
            .headers
            .iter()
            .filter(|header| [Name::VIA, Name::FROM, Name::CALL_ID, Name::CSEQ].contains(&header.name));
        let lines = [first.as_bytes()].into_iter().chain(copied.map(|header| header.line));
        assemble(lines.chain([to.as_bytes(), b"Content-Length: 0"]), b"")
    }
}
