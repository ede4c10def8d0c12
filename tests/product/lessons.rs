//! Every "about" in a lesson is a figure that its scenario gives.

use callstorm::Summary;

use crate::support::*;

type Figure = fn(&Summary) -> f64;

const GOODPUT: Figure = |run| run.goodput;
const FIRST: Figure = |run| run.flows[0].sessions.succeeded as f64 / (run.duration_s - run.warmup_s);
const SECOND: Figure = |run| run.flows[1].sessions.succeeded as f64 / (run.duration_s - run.warmup_s);

/// The numbers that follow "about", in order.
fn quoted(text: &str) -> Vec<f64> {
    let words: Vec<String> =
        text.split_whitespace().map(|word| word.trim_end_matches([',', '.']).to_lowercase()).collect();
    words.windows(2).filter(|pair| pair[0] == "about").filter_map(|pair| pair[1].parse().ok()).collect()
}

/// The text quotes the scenario as it is, and the answer quotes it with the lesson's change.
fn check(name: &str, in_text: &[Figure], in_answer: &[Figure]) {
    let file: toml::Table = std::fs::read_to_string(format!("scenarios/{name}.toml")).unwrap().parse().unwrap();
    let lesson = &file["lesson"];
    let change: Vec<&str> = lesson["set"].as_array().unwrap().iter().map(|change| change.as_str().unwrap()).collect();
    for (part, changes, figures) in [("text", String::new(), in_text), ("answer", change.join(" "), in_answer)] {
        let (summary, numbers) = (run(name, &changes), quoted(lesson[part].as_str().unwrap()));
        assert_eq!(numbers.len(), figures.len(), "{name}: {numbers:?}");
        for (number, figure) in numbers.into_iter().zip(figures) {
            // Small figures are quoted to one digit or so, and large ones to two.
            let tolerance = if number < 20.0 { 0.15 } else { 0.05 };
            assert!(
                (figure(&summary) / number - 1.0).abs() < tolerance,
                "{name}: {} is not about {number}",
                figure(&summary)
            );
        }
    }
}

#[test]
fn the_lessons_quote_what_their_scenarios_give() {
    check("lesson-collapse", &[], &[GOODPUT]);
    check("lesson-agent", &[GOODPUT, delay], &[delay, GOODPUT]);
    check("lesson-negotiation", &[GOODPUT], &[GOODPUT]);
    check("lesson-learning", &[GOODPUT], &[GOODPUT]);
    check("lesson-holons", &[GOODPUT], &[GOODPUT]);
    check("lesson-selfish", &[FIRST, SECOND], &[|run| FIRST(run).min(SECOND(run))]);
}

#[test]
fn so_do_the_opening_lesson_and_those_on_protocols() {
    let (first, second): (Figure, Figure) = (|run| utility(run, "p-cscf-1"), |run| utility(run, "p-cscf-2"));
    check("lesson-basics", &[GOODPUT, delay], &[GOODPUT, delay]);
    check("lesson-auctions", &[first], &[|run| -agent(run, "p-cscf-1").payments.unwrap()]);
    check("lesson-contract-net", &[GOODPUT], &[GOODPUT]);
    check("lesson-bargaining", &[first, second], &[first, second]);
}
