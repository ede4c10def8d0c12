//! A sequence chart: a line down the page for each agent, and an arrow for each message.

use itertools::Itertools;

use super::escape::markup;

const MARGIN: usize = 90;
const COLUMN: usize = 230;
const ROW: usize = 34;
/// A longer label is cut, and is whole in its tooltip.
const LONGEST_LABEL: usize = 70;

/// One message.
pub(crate) struct Arrow<'a> {
    pub seconds: f64,
    pub from: &'a str,
    pub to: &'a str,
    pub label: &'a str,
    /// It is drawn dashed.
    pub is_lost: bool,
}

/// The chart as SVG. Agents stand in the order in which they first appear.
pub(crate) fn sequence_chart(arrows: &[Arrow<'_>]) -> String {
    let agents: Vec<&str> = arrows.iter().flat_map(|arrow| [arrow.from, arrow.to]).unique().collect();
    let x = |agent: &str| MARGIN + 40 + COLUMN * agents.iter().position(|known| *known == agent).unwrap_or(0);
    let (width, height) = (MARGIN + COLUMN * (agents.len() + 1), ROW * (arrows.len() + 2));
    let lifeline = |agent: &&str| {
        let (x, name) = (x(agent), markup(agent));
        format!(
            r##"<text x="{x}" y="18" text-anchor="middle" font-weight="bold">{name}</text><path d="M{x} 26V{height}" stroke="#b6c0ca"/>"##
        )
    };
    let message = |(row, arrow): (usize, &Arrow<'_>)| {
        let (from, to, y) = (x(arrow.from), x(arrow.to), ROW * (row + 2) - 8);
        let (back, dashes) = (if from < to { -9 } else { 9 }, if arrow.is_lost { "5 4" } else { "none" });
        let whole = format!("{}{}", if arrow.is_lost { "lost: " } else { "" }, arrow.label);
        let cut: String =
            whole.chars().take(LONGEST_LABEL).chain(whole.chars().nth(LONGEST_LABEL).map(|_| '…')).collect();
        format!(
            r##"<g><title>{}</title><text x="4" y="{y}" fill="#4d5a67">{:.3} s</text><text x="{}" y="{}">{}</text>
<path d="M{from} {y}H{to}" stroke="#0072b2" stroke-dasharray="{dashes}"/><path d="M{to} {y}l{back} -4v8z" fill="#0072b2"/></g>"##,
            markup(&whole),
            arrow.seconds,
            from.min(to) + 12,
            y - 6,
            markup(&cut)
        )
    };
    let body = agents.iter().map(lifeline).chain(arrows.iter().enumerate().map(message)).join("\n");
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="#16202a" role="img">
<rect width="100%" height="100%" fill="white"/>{body}</svg>
"##
    )
}
