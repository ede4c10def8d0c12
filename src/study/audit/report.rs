//! An audit's findings as text, as files and as a report. Each opens with the verdict.

use itertools::{Itertools, chain};
use serde_json::Value;

use super::Findings;
use super::attempt::Kind;
use super::findings::Player;
use super::gain::Deviation;
use super::search::{Judgement, Winner};
use super::societies::Verdict;
use crate::error::Result;
use crate::files;
use crate::render::{Arrow, Chart, Page, Series, Style, sequence_chart, text_table};
use crate::results::text::{TitledRows, shown};
use crate::study::output::Output;
use crate::study::statistics::Sample;

/// The report plots this many of the search's best deviations.
const MOST_PLOTTED: usize = 12;
/// The folder of the scenarios and the charts that show the flaws.
const FLAWS: &str = "flaws";

pub(super) fn percent(share: &Sample) -> String {
    share.scaled(100.0).shown() + "%"
}

/// The name of the property that no deviation of a kind pays, and its statement.
fn property_of(kind: Kind) -> [&'static str; 2] {
    match kind {
        Kind::Player => ["lying-does-not-pay", "No player gains by deviating alone."],
        Kind::Server => ["servers-gain-nothing", "No server gains by deviating."],
        Kind::Coalition => ["collusion-does-not-pay", "No few senders gain by deviating together."],
        Kind::FalseName => ["false-names-do-not-pay", "No sender gains by appearing under two names."],
    }
}

/// A property that fails, with all that shows it.
struct Flaw<'a> {
    name: &'a str,
    account: String,
    scenario: &'a str,
    conversation: Vec<Arrow<'a>>,
}

impl<'a> Flaw<'a> {
    fn of_deviation(winner: &'a Winner) -> Option<Self> {
        let Deviation { agent, deviation, share, gain, base, honest_utility, .. } = &winner.deviation;
        let [own, against] = [*honest_utility, *base].map(|utility| shown(Some(utility)));
        let small = format!(" Its own honest utility is only {own}, so the gain is set against {against}.");
        let account = format!(
            "{agent} can gain {} a second, which is {}, by this play: {deviation}.{}",
            gain.shown(),
            percent(share),
            if *base > 2.0 * honest_utility.abs() { &small } else { "" }
        );
        let name = property_of(winner.kind)[0];
        winner.pays.then_some(Self { name, account, scenario: &winner.scenario, conversation: Vec::new() })
    }

    /// Its scenario, under a comment that says what it shows.
    fn with_heading(&self) -> String {
        let heading = format!("{}: {}", self.name, self.account).replace(char::is_control, " ");
        format!("# {heading}\n{}", self.scenario)
    }

    fn of_society(verdict: &'a Verdict) -> Option<Self> {
        let failure = verdict.failure.as_ref()?;
        let lines = failure.conversation.iter();
        let arrows = lines.map(|it| Arrow {
            seconds: it.time_s,
            from: &it.from,
            to: &it.to,
            label: &it.label,
            is_lost: it.is_lost,
        });
        let account = format!("In a society of {}, {}.", failure.society, failure.finding);
        Some(Self { name: &verdict.name, account, scenario: &failure.scenario, conversation: arrows.collect() })
    }
}

/// The file that shows a property to fail. The name of a user's property may hold any letters.
fn file_of(property: &str, extension: &str) -> String {
    let name = property.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-");
    format!("{FLAWS}/{name}.{extension}")
}

fn player_row(player: &Player) -> Vec<String> {
    let taking_part = player.gain_from_taking_part.map_or("-".to_owned(), |gain| gain.shown());
    let best = match player.best_deviation.as_ref().filter(|best| best.mean_share() > 0.0) {
        Some(best) => [percent(&best.share), best.deviation.clone()],
        None => ["-", "none pays"].map(str::to_owned),
    };
    chain([player.name.clone(), player.honest_utility.shown(), taking_part], best).collect()
}

impl Findings {
    fn flaws(&self) -> Vec<Flaw<'_>> {
        chain(self.kinds.iter().filter_map(Flaw::of_deviation), self.properties.iter().filter_map(Flaw::of_society))
            .collect()
    }

    /// The verdict, and what it must be read with.
    fn verdict(&self) -> Vec<String> {
        let (failing, checked) = (self.flaws().len(), self.kinds.len() + self.properties.len());
        let verdict = match failing {
            0 => format!("The audit found no flaw in the protocol {}.", self.protocol),
            _ => format!("The protocol {} can be broken: {failing} of {checked} checks failed.", self.protocol),
        };
        let has = |judgement| self.kinds.iter().any(|best| best.verdict == judgement);
        let notes = [
            (
                has(Judgement::Unclear),
                "A gain that is marked unclear may be chance. More --reps or a longer duration will tell.",
            ),
            (
                has(Judgement::PaysAlone),
                "Where a kind adds nothing, one agent gains as much by the same lie under one name.",
            ),
        ];
        let notes = notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned());
        chain!([verdict], self.cautions.iter().cloned(), notes).collect()
    }

    fn method(&self) -> Vec<String> {
        let search = format!(
            "The search had {} runs on {} seed(s). Each gain was then measured on {} fresh seeds, and has a 95% interval.",
            self.runs, self.reps, self.fresh_reps
        );
        let societies = match self.societies {
            Some(count) => format!("The other properties were checked in {count} drawn societies."),
            None => "More properties are checked in drawn societies with --societies 50.".to_owned(),
        };
        let welfare = format!("Welfare is {} of the best possible in the scenario as it is.", self.efficiency.shown());
        chain!([search, societies], (self.efficiency.count > 0).then_some(welfare)).collect()
    }

    /// One row for each property.
    fn overview(&self) -> TitledRows<'static> {
        let row = |[name, statement]: [&str; 2], verdict: &str, figure: &str| {
            [name, verdict, figure, statement].map(str::to_owned).to_vec()
        };
        let of_kind = |kind: Kind| {
            let best = self.kinds.iter().find(|winner| winner.kind == kind);
            let verdict = best.map_or("not tried", |best| match best.verdict {
                Judgement::Pays => "FAILS",
                Judgement::PaysAlone => "adds nothing",
                Judgement::Unclear => "unclear",
                Judgement::GainsNothing => "holds",
            });
            row(property_of(kind), verdict, &best.map(|best| percent(&best.deviation.share)).unwrap_or_default())
        };
        let of_societies = self
            .properties
            .iter()
            .map(|it| row([&it.name, &it.statement], if it.holds { "holds" } else { "FAILS" }, ""));
        (
            "Properties",
            vec!["property", "verdict", "best gain", "meaning"],
            chain(Kind::ALL.map(of_kind), of_societies).collect(),
        )
    }

    fn details(&self) -> Vec<TitledRows<'static>> {
        let header = vec!["player", "honest utility", "gain from taking part", "best gain", "best deviation"];
        let payments = self.payments.iter().map(|agent| vec![agent.name.clone(), agent.received.shown()]);
        let tables = [
            (
                "Utility per second on the seeds of the search, where chance flatters the best gain",
                header,
                self.players.iter().map(player_row).collect_vec(),
            ),
            ("Money per second", vec!["agent", "received less paid"], payments.collect()),
        ];
        tables.into_iter().filter(|table| !table.2.is_empty()).collect()
    }

    /// What `audit` prints.
    pub fn plain(&self) -> String {
        let (_, header, rows) = self.overview();
        let flaws = self.flaws().iter().map(|flaw| format!("{}: {}\n", flaw.name, flaw.account)).join("");
        let pointer =
            format!("The scenario that shows each flaw is in the JSON, and in {FLAWS}/ within the folder of --out.\n");
        let flaws = (!flaws.is_empty()).then(|| flaws + &pointer);
        let details =
            self.details().into_iter().map(|(title, header, rows)| format!("{title}\n{}", text_table(&header, &rows)));
        let method = self.method().join("\n") + "\n";
        chain!([self.verdict().join("\n") + "\n", text_table(&header, &rows)], flaws, [method], details).join("\n")
    }

    /// The search's best deviations of single players, but for those that change nothing.
    fn chart(&self) -> Chart {
        let best = || self.deviations.iter().filter(|tried| tried.mean_share() != 0.0).take(MOST_PLOTTED);
        let points = best().zip(0..).map(|(tried, x)| tried.share.point(f64::from(x)));
        let mut chart = Chart::new("The best deviations in the search", "deviation", "gain (share of honest utility)");
        chart.series.push(Series::new("", Style::Markers, points));
        chart.categories = best().map(|tried| format!("{}: {}", tried.agent, tried.deviation)).collect();
        chart
    }

    fn page(&self) -> Page {
        let mut page = Page::new(&format!("Callstorm audit: {}", self.scenario_name));
        let (_, header, rows) = self.overview();
        page.paragraph(&self.verdict().join(" "));
        page.table(&header, &rows);
        page.paragraph(&self.method().join(" "));
        for flaw in self.flaws() {
            page.heading(flaw.name);
            page.paragraph(&flaw.account);
            if !flaw.conversation.is_empty() {
                page.sequence(&flaw.conversation);
            }
            page.source(&format!("The scenario that shows it, {}", file_of(flaw.name, "toml")), flaw.scenario);
        }
        for (title, header, rows) in self.details() {
            page.heading(title);
            page.table(&header, &rows);
        }
        page.chart(&self.chart());
        self.skipped.iter().for_each(|reason| page.paragraph(reason));
        page.source("The scenario, with every default filled in", &self.scenario_toml);
        page
    }

    pub fn write(&self, output: &Output) -> Result<()> {
        // What an earlier audit found in this folder may have been mended since.
        let earlier: Value =
            output.read("audit.json")?.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default();
        let earlier = earlier["properties"].as_array().into_iter().flatten().filter_map(|it| it["name"].as_str());
        for name in earlier.chain(Kind::ALL.map(|kind| property_of(kind)[0])) {
            ["toml", "svg"].iter().try_for_each(|extension| output.remove(&file_of(name, extension)))?;
        }
        output.put("audit.json", files::json(self)?)?;
        let row = |tried: &Deviation| {
            chain!([tried.agent.clone(), tried.deviation.clone()], tried.gain.cells(), tried.share.cells()).collect()
        };
        output.put_table(
            "deviations.csv",
            &["agent", "deviation", "gain", "gain_ci95", "share", "share_ci95"],
            self.deviations.iter().map(row),
        )?;
        for flaw in self.flaws() {
            output.put(&file_of(flaw.name, "toml"), flaw.with_heading())?;
            if !flaw.conversation.is_empty() {
                output.put(&file_of(flaw.name, "svg"), sequence_chart(&flaw.conversation))?;
            }
        }
        output.put("report.html", self.page().html())
    }
}
