//! What holds in a pool under loss, crashes and partitions.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use callstorm::control::{Agent, Arrival, Controller, Verdict};
use callstorm::{Lab, Needs, NoSettings, Part};
use proptest::prelude::*;

use crate::pool::{drawn_servers, holons, line};
use crate::support::*;

/// Two crashes and a cut of the line, all over by 25 s.
fn faults() -> impl Strategy<Value = String> {
    let fault = || (0..3usize, 1000..20_000, 10..5000);
    (fault(), fault(), fault()).prop_map(|(one, other, cut)| {
        let pair = |(at, lasting): (u32, u32), [begin, end]: [&str; 2], target: String| {
            format!("{{at='{at}ms',action='{begin}',{target}}},{{at='{}ms',action='{end}',{target}}}", at + lasting)
        };
        let crash = |server: usize, (_, at, lasting): (usize, i32, i32)| {
            pair((at as u32, lasting as u32), ["crash", "recover"], format!("agent='s{server}'"))
        };
        let link = format!("link=['s{}','s{}']", cut.0 % 2, cut.0 % 2 + 1);
        let cut = pair((cut.1 as u32, cut.2 as u32), ["cut", "repair"], link);
        format!("event=[{},{},{cut}]", crash(one.0, one), crash((one.0 + 1 + other.0 % 2) % 3, other))
    })
}

/// Hands every call to a peer that it draws, and tells of each arrival.
struct Passer(Arc<Mutex<Vec<(u64, String)>>>);

impl Controller for Passer {
    fn admit(&mut self, arrival: &Arrival<'_>, agent: &mut Agent<'_>) -> Verdict {
        let peers = agent.peers();
        if peers.is_empty() {
            return Verdict::Admit;
        }
        self.0.lock().unwrap().push((arrival.session, agent.name_of(agent.id()).to_owned()));
        Verdict::HandOver(peers[agent.random().below(peers.len())])
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_call_and_all_money_is_accounted_for(
        mut servers in drawn_servers(),
        faults in faults(),
        (seed, loss, size, levels) in (0..1000, 0.0..0.1, 2..6, 1..4),
        payment in prop::sample::select(&["market", "equal", "shapley"]),
        formation in prop::sample::select(&["self-organised", "random", "planned"]),
    ) {
        servers.iter_mut().for_each(|(_, steps)| steps.push((30.0, 0.0)));
        let changes = format!(
            "seed={seed} warmup=0 network.link_loss={loss} {faults} \
             control.pool={{size={size},levels={levels},payment='{payment}',formation='{formation}'}}"
        );
        let [(ended, money), (_, later)] = [300.0, 400.0].map(|duration| {
            let summary = run(&line(&servers, &[1.0, 6.0]), &format!("{changes} duration={duration}"));
            let money: Vec<f64> = summary.agents.iter().map(|agent| agent.payments.unwrap_or(0.0) * duration).collect();
            (summary, money)
        });
        let handed: u64 = ended.agents.iter().map(|agent| agent.handed_over).sum();
        let taken: u64 = ended.agents.iter().map(|agent| agent.taken_over).sum();
        prop_assert!(ended.sessions.in_flight == 0 && ended.agents.iter().all(|agent| agent.throttles == 0));
        // Each call passes one server here, so it is handed over once at most.
        prop_assert!(handed <= ended.sessions.offered);
        prop_assert!(money.iter().sum::<f64>().abs() < 1e-3, "what one pays another gets");
        prop_assert!(money.iter().zip(later).all(|(a, b)| (a - b).abs() < 1e-3), "nothing is paid once the calls have ended");
        let gain = 300.0 * ended.welfare.unwrap().from_deals;
        prop_assert!(gain <= 0.7 * handed as f64 + 1e-3, "no call is paid for twice");
        // A report passes three links at most on its way up, and a crashed head loses what it has not settled.
        prop_assert!(gain >= 0.5 * 0.7 * taken as f64, "{gain} for {taken} calls");
        let mut members = ended.agents.iter().filter(|agent| agent.role == "s-cscf");
        prop_assert!(members.all(|member| member.utility.unwrap_or(0.0) > -1e-5), "nobody is out of pocket");
    }

    #[test]
    fn after_the_faults_every_server_is_in_one_holon_and_calls_are_pooled_again(
        servers in drawn_servers(),
        faults in faults(),
        (seed, size) in (0..1000, 2..6),
    ) {
        let source = line(&servers, &[1.0, 6.0]);
        let changes = format!("seed={seed} control.pool.size={size} warmup=35 duration=45");
        let (healed, spared) = (run(&source, &format!("{changes} {faults}")), run(&source, &changes));
        prop_assert!(healed.goodput > 0.96 * spared.goodput, "{} {}", healed.goodput, spared.goodput);
        let lowest = holons(&healed).iter().filter(|holon| holon.level == 1);
        prop_assert!(lowest.clone().all(|holon| holon.members.len() <= size as usize && holon.members.contains(&holon.head)));
        prop_assert_eq!(lowest.flat_map(|holon| &holon.members).collect::<BTreeSet<_>>().len(), servers.len());
    }

    /// The engine sees to this for every controller, so it is tried with one that does its worst.
    #[test]
    fn no_server_sees_a_call_twice_however_it_is_handed_on(seed in 0..1000, lossy: bool) {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = seen.clone();
        let make = move |_: &NoSettings, _: &callstorm::BuildContext| Passer(log.clone());
        let lab = Lab::new().register(Part::controller("passer", "", |_| Needs::new().peers(), make));
        let faults = if lossy { "network.link_loss=0.05 faults={every='1s',lasting='1s',until='4s'}" } else { "" };
        let changes = format!(
            "seed={seed} control.kind=passer event=[] warmup=0 duration=200 traffic.focus.until=1s \
             traffic.steps=[{{at=0,load=0.1}},{{at=5,rate=0}}] {faults}"
        );
        let summary = run_in(&lab, "head-loss", &changes);
        let seen = seen.lock().unwrap();
        prop_assert!(summary.sessions.in_flight == 0 && summary.agents.iter().any(|agent| agent.taken_over > 0));
        // A server that has crashed takes a repeated INVITE for a new one, but no call goes on without end.
        let most = summary.flows.iter().map(|flow| flow.route.len()).max().unwrap() as u64;
        prop_assert!(seen.len() as u64 <= 2 * most * summary.sessions.offered);
        prop_assert!(lossy || seen.iter().collect::<BTreeSet<_>>().len() == seen.len());
    }
}
