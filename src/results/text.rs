//! The results in words and tables, for the terminal and the report alike.

use super::holarchy::Holon;
use super::summary::{AgentSummary, FlowSummary, Sessions, Summary};
use crate::render::{count, number, text_table};
use crate::society::Society;

/// The terminal shows this many servers at most, the busiest first.
const MOST_AGENTS: usize = 10;

/// A title, a header and rows.
pub(crate) type TitledRows<'a> = (&'static str, Vec<&'a str>, Vec<Vec<String>>);

/// A figure that may not have been measured.
pub(crate) fn shown(value: Option<f64>) -> String {
    number(value.unwrap_or(f64::NAN))
}

fn percent(part: u64, whole: u64) -> String {
    if whole == 0 { "-".to_owned() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

pub(super) fn headline(society: &Society, summary: &Summary) -> String {
    let kind = society.settings.control.kind.as_deref().unwrap_or_default();
    let negotiates = society.parts.controllers().any(|(_, spec)| spec.needs.negotiation);
    let protocol = if negotiates { format!(", protocol {}", society.parts.protocol.name) } else { String::new() };
    let (from, to) = (number(summary.warmup_s), number(summary.duration_s));
    if society.is_live {
        return format!("Control {kind}, live in front of a real server, measured from {from} s to {to} s.");
    }
    format!(
        "Control {kind}{protocol}, seed {}, measured from {from} s to {to} s. Fingerprint {}.",
        summary.seed, summary.fingerprint
    )
}

/// Whether calls compete for different servers, so that the goodput does not tell how well those were used.
fn differs(one: f64, other: f64) -> bool {
    (one - other).abs() > 1e-6 * other
}

fn is_a_network(summary: &Summary) -> bool {
    let is_scarce = |agent: &&AgentSummary| agent.shadow_price > Some(0.0);
    summary.agents.iter().any(|agent| agent.price.is_some())
        || summary.flows.len() > 2 && summary.agents.iter().filter(is_scarce).count() > 1
}

/// Each server's price beside its shadow price, and each flow's rate beside its optimal one. The largest come first if
/// there are more than `most`.
fn against_the_optimum(summary: &Summary, most: usize) -> [Vec<Vec<String>>; 2] {
    if !is_a_network(summary) {
        return Default::default();
    }
    let servers = summary.agents.iter().map(|agent| (agent.name.clone(), [agent.price, agent.shadow_price]));
    let servers = servers.filter(|(_, prices)| prices.iter().any(|price| *price > Some(0.0)));
    let name = |flow: &FlowSummary| format!("{} to {}", flow.route[0], flow.route[flow.route.len() - 1]);
    let flows = summary.flows.iter().map(|flow| (name(flow), [flow.goodput, flow.optimal_rate]));
    [servers.collect(), flows.collect()].map(|mut rows: Vec<(String, [Option<f64>; 2])>| {
        if rows.len() > most {
            rows.sort_by(|a, b| b.1[1].unwrap_or(0.0).total_cmp(&a.1[1].unwrap_or(0.0)));
        }
        rows.into_iter().take(most).map(|(name, [real, best])| vec![name, shown(real), shown(best)]).collect()
    })
}

pub(super) fn key_figures(summary: &Summary) -> Vec<(&'static str, String)> {
    let seconds = |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{} s", number(value)));
    let mut figures = vec![
        ("goodput", format!("{}/s", number(summary.goodput))),
        ("of capacity", summary.goodput_normalized.map_or("-".to_owned(), |share| format!("{share:.3}"))),
        ("mean delay", seconds(summary.delay_s.mean)),
        ("95th percentile", seconds(summary.delay_s.p95)),
        ("retransmissions", count(summary.retransmissions)),
        ("control messages", count(summary.control_messages)),
    ];
    figures.extend((summary.redials > 0).then(|| ("redials", count(summary.redials))));
    figures.extend(summary.network_loss.map(|loss| ("loss per session", number(loss))));
    if let Some(gain) = summary.gain {
        figures.extend([
            ("gain by mean", shown(gain.delay_mean)),
            ("gain by p95", shown(gain.delay_p95)),
            ("composite M(a)", shown(gain.composite)),
        ]);
    }
    figures.extend(
        summary
            .registrations
            .map(|all| ("registrations", format!("{} of {}", count(all.succeeded), count(all.succeeded + all.failed)))),
    );
    if let Some(talks) = &summary.negotiation {
        figures.push(("negotiations", count(talks.conversations)));
        figures.push(("agreed", format!("{:.1}%", talks.agreement_rate * 100.0)));
    }
    let has_worths = !summary.classes.is_empty()
        || summary.welfare.is_some_and(|welfare| differs(welfare.achieved, summary.goodput));
    let tells_more = summary.negotiation.is_some() && has_worths || is_a_network(summary);
    let efficiency = summary.welfare.and_then(|welfare| welfare.efficiency).filter(|_| tells_more);
    figures.extend(efficiency.map(|share| ("of best welfare", format!("{share:.3}"))));
    figures
}

/// The rows of the holons that keep an account, and of the servers that have handed calls over or taken them.
fn pooling(summary: &Summary, most: usize) -> [Vec<Vec<String>>; 2] {
    let holons = || summary.holarchy.iter().flat_map(|holarchy| &holarchy.holons);
    let holon = |holon: &Holon| {
        let would_leave = match holon.would_leave.as_deref() {
            None => "-".to_owned(),
            Some([]) => "nobody".to_owned(),
            Some(group) => group.join(", "),
        };
        vec![
            holon.name.clone(),
            count(holon.members.len() as u64),
            shown(holon.gain),
            shown(holon.since_s),
            would_leave,
        ]
    };
    let member = |agent: &AgentSummary| {
        let home = holons().find(|holon| holon.members.contains(&agent.name));
        vec![
            with_domain(agent),
            count(agent.handed_over),
            count(agent.taken_over),
            home.map_or("-".to_owned(), |holon| holon.name.clone()),
            shown(home.and_then(|holon| holon.shares.get(&agent.name).copied())),
        ]
    };
    let accounted = holons().filter(|holon| holon.gain.is_some());
    let active = summary.agents.iter().filter(|agent| agent.handed_over + agent.taken_over > 0);
    [accounted.take(most).map(holon).collect(), active.take(most).map(member).collect()]
}

fn with_domain(agent: &AgentSummary) -> String {
    agent.domain.as_ref().map_or(agent.name.clone(), |domain| format!("{} ({domain})", agent.name))
}

pub(super) fn tables(summary: &Summary, most_agents: usize) -> Vec<TitledRows<'static>> {
    let counts = |of: Sessions| [of.offered, of.succeeded, of.late, of.rejected, of.failed, of.in_flight];
    let row = |name: &str, cells: [String; 6]| std::iter::once(name.to_owned()).chain(cells).collect::<Vec<_>>();
    let all = counts(summary.sessions);
    let mut sessions = vec![row("all", all.map(count)), row("", all.map(|part| percent(part, all[0])))];
    sessions.extend(summary.classes.iter().map(|class| row(&class.name, counts(class.sessions).map(count))));

    let mut agents: Vec<_> =
        summary.agents.iter().filter(|agent| agent.capacity.is_some() || agent.rejected > 0).collect();
    let cut = agents.len() > most_agents;
    if cut {
        agents.sort_by(|a, b| b.occupancy.total_cmp(&a.occupancy));
        agents.truncate(most_agents);
    }
    let threshold = |value: Option<u32>| value.map_or("-".to_owned(), |value| value.to_string());
    let agents = agents.into_iter().map(|agent| {
        vec![
            with_domain(agent),
            format!("{:.1}%", agent.occupancy * 100.0),
            number(agent.queue_mean),
            number(agent.load_mean),
            count(agent.rejected),
            count(agent.dropped),
            threshold(agent.warning_threshold),
            threshold(agent.constraint_threshold),
        ]
    });
    // With one source and no classes, the utility is the goodput again.
    let players = summary.agents.iter().filter(|agent| agent.strategy.is_some() && agent.utility.is_some());
    let several = players.clone().count() > 1;
    let players = players.filter(|_| several).map(|agent| {
        vec![
            agent.name.clone(),
            agent.strategy.clone().unwrap_or_default(),
            shown(agent.utility),
            shown(agent.payments),
        ]
    });
    let initiators =
        summary.negotiation.iter().flat_map(|talks| &talks.initiators).filter(|_| several).map(|initiator| {
            let (name, talks) = (initiator.name.clone(), &initiator.measures);
            let agreed = format!("{:.1}%", talks.agreement_rate * 100.0);
            vec![
                name,
                count(talks.conversations),
                count(initiator.contested),
                agreed,
                shown(talks.rounds_mean),
                shown(talks.pareto_distance),
            ]
        });
    let overloads = summary.holarchy.iter().flat_map(|holarchy| &holarchy.overloads);
    let overloads = overloads.map(|it| {
        vec![it.server.clone(), format!("{:.2}", it.from_s), format!("{:.2}", it.until_s), it.level.to_string()]
    });
    let elections = summary.holarchy.iter().flat_map(|holarchy| &holarchy.elections);
    let elections = elections.map(|it| vec![it.holon.clone(), it.head.clone(), format!("{:.2}", it.at_s)]);
    let [holons, members] = pooling(summary, most_agents);
    let [prices, flows] = against_the_optimum(summary, most_agents);
    let measures = summary
        .measures
        .iter()
        .map(|(name, it)| vec![name.clone(), count(it.count), shown(it.mean), number(it.sum), number(it.last)]);
    [
        ("Sessions", vec!["sessions", "offered", "succeeded", "late", "rejected", "failed", "in flight"], sessions),
        (
            "Agents",
            vec![
                if cut { "busiest agents" } else { "agent" },
                "busy",
                "queue",
                "INVITEs",
                "rejected",
                "dropped",
                "Tw",
                "Tc",
            ],
            agents.collect(),
        ),
        ("Utilities", vec!["negotiator", "strategy", "utility", "payments"], players.take(most_agents).collect()),
        (
            "Negotiations",
            vec!["initiator", "conversations", "contested", "agreed", "rounds", "from the frontier"],
            initiators.take(most_agents).collect(),
        ),
        (
            "Overloads",
            vec!["overloaded", "from (s)", "until (s)", "settled at level"],
            overloads.take(most_agents).collect(),
        ),
        ("Holons", vec!["holon", "servers", "gain", "since (s)", "would leave"], holons),
        ("Hand-overs", vec!["server", "handed over", "taken over", "holon", "share of its gain"], members),
        ("Elections", vec!["holon", "new head", "at (s)"], elections.take(most_agents).collect()),
        ("Prices", vec!["server", "price", "shadow price"], prices),
        ("Flows", vec!["flow", "goodput", "optimal rate"], flows),
        ("Measures", vec!["measure", "count", "mean", "sum", "last"], measures.collect()),
    ]
    .into_iter()
    .filter(|table| !table.2.is_empty())
    .collect()
}

/// What `run` prints.
pub(crate) fn plain(society: &Society, summary: &Summary) -> String {
    let figures: String =
        key_figures(summary).into_iter().map(|(name, value)| format!("{name:<18}{value}\n")).collect();
    let tables = tables(summary, MOST_AGENTS).into_iter();
    let tables: String = tables.map(|(_, header, rows)| format!("\n{}", text_table(&header, &rows))).collect();
    format!("{}\n\n{figures}{tables}", headline(society, summary))
}
