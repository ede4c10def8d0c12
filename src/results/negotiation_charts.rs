//! One bargain in utility space, and one auction.

use callstorm_agents::measure::BargainView;
use callstorm_agents::network::Network;
use callstorm_protocols::Time;
use callstorm_protocols::negotiation::{AuctionRecord, Demand, Sale};

use super::negotiation::Negotiation;
use crate::render::{Chart, Page, Point, Series, Style, number};

/// An auction's chart has a line for this many bidders at most, and its table for this many.
const MOST_BIDDERS: (usize, usize) = (4, 50);

fn bargain(ended: Time, view: &BargainView, network: &Network, page: &mut Page) {
    let [buyer, seller] = view.sides.map(|side| network.node(side).name.as_str());
    let point = |[x, y]: [f64; 2]| Point::from((x, y));
    let offers = |side: usize| view.offers[side].iter().map(|offer| point(view.points[*offer]));
    let frontier = view.frontier().into_iter().filter(|[x, y]| *x >= 0.0 && *y >= 0.0).map(point);
    let mut chart =
        Chart::new("Offers in utility space", &format!("utility of {buyer}"), &format!("utility of {seller}"))
            .with(Series::new("Pareto frontier", Style::Line, frontier))
            .with(Series::scatter(&format!("offers of {buyer}"), offers(0)))
            .with(Series::scatter(&format!("offers of {seller}"), offers(1)))
            .with(Series::scatter("Nash point", [point(view.nash())]));
    chart.series.extend(view.deal.map(|deal| Series::scatter("deal", [point(view.points[deal])])));
    page.heading("One bargain");
    page.paragraph(&format!(
        "This is the first bargain after the warm-up. It ended at {:.3} s {} after {} offer(s). Each side's utility is scaled so \
         that no deal is 0 and its best deal is 1. On the Pareto frontier neither side can gain unless the other loses, and the \
         Nash point has the highest product of the two gains.",
        ended.as_secs_f64(),
        if view.deal.is_some() { "in a deal" } else { "with no deal" },
        view.offers[0].len() + view.offers[1].len(),
    ));
    page.chart(&chart);
}

/// A bid as a staircase: the worth of a call against how many worthier ones there are.
fn staircase(bid: &Demand) -> Vec<Point> {
    let mut rate = 0.0;
    let step = |lot: &callstorm_protocols::negotiation::Lot| {
        rate += lot.rate;
        [(rate - lot.rate, lot.worth).into(), (rate, lot.worth).into()]
    };
    let mut points: Vec<Point> = bid.lots().iter().flat_map(step).collect();
    points.push((bid.rate(), 0.0).into());
    points
}

fn auction(ended: Time, record: &AuctionRecord, network: &Network, page: &mut Page) {
    let name = |agent| network.node(agent).name.as_str();
    let all: Demand = record.sales.iter().flat_map(|sale| sale.bid.lots().iter().copied()).collect();
    let highest = all.lots().first().map_or(0.0, |lot| lot.worth);
    let mut chart = Chart::new("Bids and prices", "calls per second", "worth or price of a call");
    chart.series.push(Series::new("all bids", Style::Line, staircase(&all)));
    let own = record
        .sales
        .iter()
        .take(MOST_BIDDERS.0)
        .map(|sale| Series::new(name(sale.bidder), Style::Line, staircase(&sale.bid)));
    chart.series.extend(own);
    chart
        .series
        .push(Series::scatter("quota and price", record.sales.iter().map(|sale| (sale.quota, sale.per_call).into())));
    chart.series.push(Series::new(
        "for sale",
        Style::Dashed,
        [(record.room, 0.0).into(), (record.room, highest).into()],
    ));
    page.heading("One auction");
    page.paragraph(&format!(
        "This is the first auction with rival bidders after the warm-up. At {:.3} s, {} sold {} calls a second. The bids to the \
         left of that line won.",
        ended.as_secs_f64(),
        name(record.conversation.initiator),
        number(record.room),
    ));
    page.chart(&chart);
    let row = |Sale { bidder, bid, quota, per_call }: &Sale| {
        let figures = [bid.rate(), bid.worth_of(f64::INFINITY), *quota, *per_call].map(number);
        std::iter::once(name(*bidder).to_owned()).chain(figures).collect()
    };
    let rows: Vec<_> = record.sales.iter().take(MOST_BIDDERS.1).map(row).collect();
    page.table(&["bidder", "calls/s bid", "worth/s bid", "quota", "price of a call"], &rows);
}

pub(super) fn add(talks: &Negotiation, network: &Network, page: &mut Page) {
    talks.bargain.iter().for_each(|(ended, view)| bargain(*ended, view, network, page));
    talks.auction.iter().for_each(|(ended, record)| auction(*ended, record, network, page));
}
