//! The engine against the formulas of queueing theory.
//!
//! Over T seconds, the mean length of an M/M/1 queue has the variance 2ρ(1 + ρ) / (μ(1 − ρ)⁴ T). The tolerances follow
//! from that; fixed service and a finite queue only make it smaller.

use crate::support::*;

/// One server of 100 messages a second and nothing else.
const SINGLE: &str = "duration = '20000s'\nwarmup = '100s'\ntraffic = { flow = 'request', rate = 70 }\n\
                      network = { kind = 'grid', link_delay = 0, s_cscf.capacity = 100 }";

fn assert_near(measured: f64, theory: f64, tolerance: f64) {
    assert!((measured / theory - 1.0).abs() < tolerance, "{measured} against {theory}");
}

#[test]
fn a_single_server_is_m_m_1() {
    // At ρ = 0.7 one standard deviation is 0.52% of the mean; 2% is four of them.
    let summary = run(SINGLE, "network.service=exponential");
    assert_near(delay(&summary), 1.0 / (100.0 - 70.0), 0.02);
    assert_near(agent(&summary, "s-cscf-1").queue_mean, 0.7 / 0.3, 0.02);
    assert_near(agent(&summary, "s-cscf-1").occupancy, 0.7, 0.005);
    // The stay is exponential. Its tail is less certain than its mean.
    assert_near(summary.delay_s.p95.unwrap(), -(0.05f64.ln()) / 30.0, 0.03);
}

#[test]
fn with_fixed_service_it_is_m_d_1() {
    assert_near(delay(&run(SINGLE, "network.service=fixed")), 0.01 + 0.7 * 0.01 / (2.0 * 0.3), 0.015);
}

#[test]
fn with_a_session_limit_it_is_m_m_1_k() {
    let (rho, places) = (1.2f64, 8);
    let weight = |queued: i32| rho.powi(queued);
    let total: f64 = (0..=places).map(weight).sum();
    let (blocked, queued) =
        (weight(places) / total, (0..=places).map(|n| f64::from(n) * weight(n)).sum::<f64>() / total);
    for limit in ["network.p_cscf.session_limit=8", "network.s_cscf.session_limit=8", "network.message_limit=8"] {
        // 600,000 requests, of which about 20 in a row are correlated: one standard deviation of the blocking is 0.8%.
        let summary = run(SINGLE, &format!("duration=5000s traffic.rate=120 {limit}"));
        assert_near(rejected_share(&summary), blocked, 0.03);
        assert_near(delay(&summary), queued / (120.0 * (1.0 - blocked)), 0.01);
    }
}

#[test]
fn random_selection_is_within_one_percent_of_equation_1() {
    // Sixteen queues, none above ρ = 0.8, for 8,000 s: one standard deviation of the sum is under 0.3%.
    let changes = "duration=8000s selection.kind=random network.p_cscf.count=8 network.s_cscf.count=8 traffic.rate=560 \
                   traffic.spread=0.16 network.s_cscf.spread=0.08 network.link_spread=0.5";
    let spread = |share: f64, place: i32| 1.0 + share * (f64::from(2 * place + 1) / 8.0 - 1.0);
    let in_system = |rho: f64| rho / (1.0 - rho);
    let queued: f64 =
        (0..8).map(|n| in_system(70.0 * spread(0.16, n) / 100.0) + in_system(70.0 / (100.0 * spread(0.08, n)))).sum();
    assert_near(delay(&run("selection", changes)), queued / 560.0 + 0.005, 0.01);
}

#[test]
fn a_lightly_loaded_mesh_is_a_network_of_m_m_1_links() {
    // From one node the 19 routes take 42 hops: 12, 10, 11 and 9 on the links of offset +4, -4, +1 and -1.
    let summary = run("mesh", "control.kind=none traffic.load=0.2 duration=120s warmup=5s");
    let signal =
        [12.0, 10.0, 11.0, 9.0].iter().map(|hops| hops / (1.0 - 0.2 * hops / 12.0)).sum::<f64>() / 19.0 / 1000.0;
    for (class, signals) in summary.classes.iter().zip([40.0, 10.0, 20.0]) {
        assert_near(class.delay_mean_s.unwrap(), signals * signal, 0.015);
    }
    assert_near(mean(&summary.agents.iter().map(|point| point.occupancy).collect::<Vec<_>>()), 0.2, 0.05);
}
