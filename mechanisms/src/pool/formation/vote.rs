//! Counting the ballots for a head.

use callstorm_interface::AgentId;

use crate::pool::settings::Vote;

/// The candidates by their points, the winner first. Of two with the same points, the earlier candidate stays ahead.
pub(super) fn ranking(candidates: &[AgentId], ballots: &[&[AgentId]], rule: Vote) -> Vec<AgentId> {
    let points_on = |ballot: &[AgentId], candidate: AgentId| {
        let Some(place) = ballot.iter().position(|named| *named == candidate) else { return 0 };
        match rule {
            Vote::Plurality => usize::from(place == 0),
            Vote::Borda => ballot.len() - 1 - place,
        }
    };
    let points = |candidate: AgentId| ballots.iter().map(|ballot| points_on(ballot, candidate)).sum::<usize>();
    let mut ranking = candidates.to_vec();
    ranking.sort_by_cached_key(|candidate| std::cmp::Reverse(points(*candidate)));
    ranking
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The usual example, in which Tennessee chooses among Memphis, Nashville, Chattanooga and Knoxville.
    #[test]
    fn plurality_and_borda_choose_different_capitals() {
        let orders = [(42, [0, 1, 2, 3]), (26, [1, 2, 3, 0]), (15, [2, 3, 1, 0]), (17, [3, 2, 1, 0])];
        let orders = orders.map(|(voters, order)| (voters, order.map(AgentId::new)));
        let ballots: Vec<&[AgentId]> = orders.iter().flat_map(|(voters, order)| vec![&order[..]; *voters]).collect();
        let cities = [3, 2, 1, 0].map(AgentId::new);
        assert_eq!(ranking(&cities, &ballots, Vote::Plurality), [0, 1, 3, 2].map(AgentId::new));
        assert_eq!(ranking(&cities, &ballots, Vote::Borda), [1, 2, 0, 3].map(AgentId::new));
    }
}
