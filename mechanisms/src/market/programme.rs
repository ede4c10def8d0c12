//! A linear programme that is solved by microlp, with its dual prices.

use std::collections::BTreeMap;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

/// The places of some limits, each with how much one unit of a column takes of it.
pub type Usage = Vec<(usize, f64)>;

/// An activity whose level is chosen from 0 to `most`.
#[derive(Debug, Clone)]
pub(super) struct Column {
    pub value: f64,
    pub most: f64,
    pub usage: Usage,
}

/// Chooses the levels of the columns that have the highest value and keep within the limits.
#[derive(Debug, Default)]
pub(super) struct Programme {
    pub limits: Vec<f64>,
    pub columns: Vec<Column>,
}

/// Columns that have one value and take the same of the limits that can bind. They are chosen in the same proportion.
#[derive(Debug, Default)]
struct Alike {
    value: f64,
    most: f64,
    columns: Vec<usize>,
    /// The share of `most` that is chosen.
    share: f64,
}

/// The best levels.
#[derive(Debug)]
pub(super) struct Solved<'a> {
    programme: &'a Programme,
    /// The columns by their usage, and within that by falling value.
    groups: Vec<(Usage, Vec<Alike>)>,
    /// The solver works with values in this unit, so that theirs does not matter.
    unit: f64,
}

impl Programme {
    /// Each limit that could be reached. Most servers of a network are not overloaded, and so are left out.
    fn can_bind(&self) -> Vec<bool> {
        let mut most = vec![0.0; self.limits.len()];
        for column in &self.columns {
            column.usage.iter().for_each(|(limit, amount)| most[*limit] += amount.max(0.0) * column.most);
        }
        most.iter().zip(&self.limits).map(|(most, limit)| most > limit).collect()
    }

    fn groups(&self) -> Vec<(Usage, Vec<Alike>)> {
        let can_bind = self.can_bind();
        let mut by_usage = BTreeMap::<Vec<(usize, u64)>, Vec<usize>>::new();
        for (place, column) in self.columns.iter().enumerate().filter(|(_, column)| column.most > 0.0) {
            let mut usage = BTreeMap::<usize, f64>::new();
            let binding = column.usage.iter().filter(|(limit, _)| can_bind[*limit]);
            binding.for_each(|(limit, amount)| *usage.entry(*limit).or_default() += amount);
            let usage = usage.into_iter().map(|(limit, amount)| (limit, amount.to_bits())).collect();
            by_usage.entry(usage).or_default().push(place);
        }
        let value = |place: &usize| self.columns[*place].value;
        let alike = |columns: &[usize]| Alike {
            value: value(&columns[0]),
            most: columns.iter().map(|place| self.columns[*place].most).sum(),
            columns: columns.to_vec(),
            share: 0.0,
        };
        let group = |(usage, mut columns): (Vec<(usize, u64)>, Vec<usize>)| {
            columns.sort_by(|a, b| value(b).total_cmp(&value(a)));
            let usage = usage.into_iter().map(|(limit, amount)| (limit, f64::from_bits(amount))).collect();
            (usage, columns.chunk_by(|a, b| value(a) - value(b) <= 1e-9 * value(a).abs()).map(alike).collect())
        };
        by_usage.into_iter().map(group).collect()
    }

    /// `None` if the solver fails, which takes figures of very unlike sizes.
    pub fn solve(&self) -> Option<Solved<'_>> {
        let mut groups = self.groups();
        let unit = self.columns.iter().map(|column| column.value.abs()).fold(f64::MIN_POSITIVE, f64::max);
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let mut rows = BTreeMap::<usize, Vec<(Variable, f64)>>::new();
        let mut open = Vec::new();
        for (usage, alikes) in &mut groups {
            for alike in alikes {
                if usage.is_empty() {
                    alike.share = f64::from(alike.value >= 0.0);
                    continue;
                }
                let variable = problem.add_var(alike.value / unit, (0.0, alike.most));
                usage.iter().for_each(|(limit, amount)| rows.entry(*limit).or_default().push((variable, *amount)));
                open.push((variable, alike));
            }
        }
        for (limit, terms) in rows {
            problem.add_constraint(terms, ComparisonOp::Le, self.limits[limit]);
        }
        if !open.is_empty() {
            let solution = problem.solve().ok()?.into_solution().ok()?;
            for (variable, alike) in open {
                alike.share = (solution.var_value(variable) / alike.most).clamp(0.0, 1.0);
            }
        }
        Some(Solved { programme: self, groups, unit })
    }
}

impl Solved<'_> {
    /// The level of each column.
    pub fn levels(&self) -> Vec<f64> {
        let mut levels = vec![0.0; self.programme.columns.len()];
        for alike in self.groups.iter().flat_map(|(_, alikes)| alikes) {
            alike.columns.iter().for_each(|place| levels[*place] = alike.share * self.programme.columns[*place].most);
        }
        levels
    }

    /// What one more unit of each limit would add to the value. The solver gives no such prices, so this solves the dual
    /// programme. Only the values at the margin bear on that, so the columns of a group that are chosen in full count as
    /// one, and so do those that are not chosen.
    pub fn prices(&self) -> Option<Vec<f64>> {
        let limits = &self.programme.limits;
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut prices = BTreeMap::<usize, Variable>::new();
        let is_full = |alike: &Alike| alike.share > 1.0 - 1e-9;
        let is_empty = |alike: &Alike| alike.share < 1e-9;
        for (usage, alikes) in self.groups.iter().filter(|(usage, _)| !usage.is_empty()) {
            let price_of = |(limit, amount): &(usize, f64)| {
                (
                    *prices.entry(*limit).or_insert_with(|| problem.add_var(limits[*limit], (0.0, f64::INFINITY))),
                    *amount,
                )
            };
            let cost: Vec<(Variable, f64)> = usage.iter().map(price_of).collect();
            for run in alikes.chunk_by(|a, b| is_full(a) && is_full(b) || is_empty(a) && is_empty(b)) {
                let marginal = if is_full(&run[0]) { &run[run.len() - 1] } else { &run[0] };
                let surplus = problem.add_var(run.iter().map(|alike| alike.most).sum(), (0.0, f64::INFINITY));
                let terms: Vec<_> = cost.iter().copied().chain([(surplus, 1.0)]).collect();
                problem.add_constraint(terms, ComparisonOp::Ge, marginal.value / self.unit);
            }
        }
        let mut all = vec![0.0; limits.len()];
        if !prices.is_empty() {
            let solution = problem.solve().ok()?.into_solution().ok()?;
            for (limit, price) in prices {
                let price = solution.var_value(price);
                all[limit] = if price > 1e-9 { price * self.unit } else { 0.0 };
            }
        }
        Some(all)
    }
}
