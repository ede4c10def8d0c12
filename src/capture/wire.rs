//! A typed message as the text of RFC 3261, with the Via parameters of RFC 7339.

use std::fmt::Write;

use callstorm_agents::network::Network;
use callstorm_protocols::AgentId;
use callstorm_protocols::overload::{Algorithm, Via};
use callstorm_protocols::sip::{Kind, Method, SipMessage, Status};

use super::address;

fn overload_parameters(via: Via) -> String {
    match via {
        Via::Plain => String::new(),
        Via::Supports(Algorithm::Loss) => ";oc;oc-algo=\"loss\"".to_owned(),
        Via::Supports(Algorithm::Rate) => ";oc;oc-algo=\"loss,rate\"".to_owned(),
        Via::Feedback(feedback) => {
            let algorithm = if feedback.algorithm == Algorithm::Loss { "loss" } else { "rate" };
            let (seconds, fraction) =
                (feedback.sequence.as_nanos() / 1_000_000_000, feedback.sequence.as_nanos() % 1_000_000_000 / 10_000);
            format!(
                ";oc={};oc-algo=\"{algorithm}\";oc-validity={};oc-seq={seconds}.{fraction:05}",
                feedback.value, feedback.validity
            )
        }
    }
}

/// A proxy's URI. Its name comes from the user's file, so only what is safe in a URI is kept.
fn proxy(agent: &AgentId, network: &Network) -> String {
    let name: String = network
        .node(*agent)
        .name
        .chars()
        .take(40)
        .map(|next| if next.is_ascii_alphanumeric() { next } else { '-' })
        .collect();
    format!("<sip:{name}@{};lr>", address(*agent))
}

pub(super) fn text(message: &SipMessage, network: &Network) -> String {
    let (call, hop, method) = (&message.call, usize::from(message.hop), message.key().method);
    let (route, last) = (&call.route, call.route.len() - 1);
    let status = if let Kind::Response(_, status) = message.kind { Some(status) } else { None };
    let name = if matches!(message.kind, Kind::Ack | Kind::AckFailure) { "ACK" } else { method.name() };

    let [own, other] = if call.reversed { ["callee", "caller"] } else { ["caller", "callee"] };
    let sender = format!("sip:{own}-{}@{}", call.id, address(route[0]));
    let registrar = format!("sip:{}", address(route[last]));
    let target =
        if method == Method::Register { &sender } else { &format!("sip:{other}-{}@{}", call.id, address(route[last])) };
    let mut lines = vec![match status {
        Some(status) => format!("SIP/2.0 {} {}", status as u16, status.reason()),
        None => format!("{name} {} SIP/2.0", if method == Method::Register { &registrar } else { target }),
    }];

    // A response has the Vias of its request as far as the receiver. The ACK of a failure starts at the last stateful hop.
    let top = if status.is_some() { hop } else { hop - 1 };
    let is_stateful = |place: &usize| *place == 0 || network.node(route[*place]).role.decides();
    let bottom = if message.kind == Kind::AckFailure || method == Method::Cancel {
        (0..=top).rfind(is_stateful).unwrap_or(0)
    } else {
        0
    };
    // A CANCEL has the branch of the INVITE that it cancels.
    let transaction = match method {
        _ if message.kind == Kind::Ack => "ACK",
        Method::Cancel => "INVITE",
        _ => method.name(),
    };
    for place in (bottom..=top).rev() {
        let overload = overload_parameters(if place == top { message.via } else { Via::Plain });
        lines.push(format!(
            "Via: SIP/2.0/UDP {}:5060;branch=z9hG4bK-{}-{own}-{transaction}-{place}{overload}",
            address(route[place]),
            call.id
        ));
    }
    if status.is_none() {
        lines.push(format!("Max-Forwards: {}", last.clamp(70, 255).saturating_sub(top - bottom)));
    }
    let in_dialog = message.kind == Kind::Ack || method == Method::Bye;
    let makes_dialog = method == Method::Invite
        && matches!(message.kind, Kind::Request(_) | Kind::Response(_, Status::Ringing | Status::Ok));
    let (header, proxies): (_, Vec<_>) = match status {
        None if in_dialog => ("Route", route[hop..last].iter().collect()),
        _ if makes_dialog => {
            ("Record-Route", route[1..if status.is_some() { last } else { hop }].iter().rev().collect())
        }
        _ => ("", Vec::new()),
    };
    lines.extend(proxies.into_iter().map(|agent| format!("{header}: {}", proxy(agent, network))));

    let is_tagged =
        in_dialog || message.kind == Kind::AckFailure || status.is_some_and(|status| status != Status::Trying);
    lines.push(format!("From: <{sender}>;tag={own}-{}", call.id));
    lines
        .push(format!("To: <{target}>{}", if is_tagged { format!(";tag={other}-{}", call.id) } else { String::new() }));
    lines.push(format!("Call-ID: {}@callstorm.invalid", call.id));
    lines.push(format!("CSeq: {} {name}", if method == Method::Bye && !call.reversed { 2 } else { 1 }));
    if let Some(span) = network.retry_after.filter(|_| status == Some(Status::ServiceUnavailable)) {
        lines.push(format!("Retry-After: {}", span.as_secs_f64()));
    }
    if makes_dialog || method == Method::Register && status != Some(Status::Trying) {
        let expires = if method == Method::Register { ";expires=3600" } else { "" };
        lines.push(format!("Contact: <{}>{expires}", if status.is_some() { target } else { &sender }));
    }
    lines.into_iter().chain(["Content-Length: 0".to_owned(), String::new()]).fold(String::new(), |mut text, line| {
        let _ = write!(text, "{line}\r\n");
        text
    })
}
