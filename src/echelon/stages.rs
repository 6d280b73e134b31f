//! The bill of materials as stages, each before those that it goes into.

use std::collections::{BTreeMap, HashMap};

use crate::bom::{AtoSystem, Cover, Data, Node};
use crate::commonality::{Plan, Rank, Sharing};
use crate::support::error::Result;
use crate::support::limits;

/// A path counts so many times the periods that it takes to warm up, and at least so many periods.
const COUNTED_LAGS: usize = 6;
const LEAST_COUNTED: usize = 512;
/// The most periods of all stages in one path, at 32 bytes each.
const MOST_CELLS: usize = 8_000_000;
/// Nanoseconds for one period of one stage and of one link, in a pass.
const STAGE_WORK: f64 = 9.0;
const LINK_WORK: f64 = 1.5;

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// Components that are bought alike and go into the same items alike. More of one than of another is of no use.
    Bought(Vec<usize>),
    /// A parent of the tree.
    Made(usize),
    /// A product's customers, who take it as an item takes its parts.
    Sale(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub(super) stage: usize,
    pub(super) quantity: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub(super) kind: Kind,
    /// Of a made item, and otherwise 0.
    pub(super) lead_time: usize,
    pub(super) cost: f64,
    /// Its cost less that of its parts.
    pub(super) added: f64,
    /// The smallest quantities come last, to use up what the others leave of a period that runs short.
    pub(super) parents: Vec<Link>,
    pub(super) parts: Vec<Link>,
    /// The limits on its level.
    pub(super) least: f64,
    pub(super) most: f64,
    /// If every item is stocked that may be.
    pub(super) cover: Cover,
    /// Of a product that goes into nothing else.
    pub(super) rank: Option<Rank>,
    /// Whether it is always asked for in whole units.
    pub(super) is_whole: bool,
}

impl Stage {
    fn new(kind: Kind, cost: f64, least: u64, most: Option<u64>, cover: Cover) -> Self {
        let (least, most) = (least as f64, most.map_or(limits::LEVEL, |most| most as f64));
        Self {
            kind,
            lead_time: 0,
            cost,
            added: cost,
            parents: Vec::new(),
            parts: Vec::new(),
            least,
            most,
            cover,
            rank: None,
            is_whole: true,
        }
    }

    /// How many periods before an order is placed this item's stock decides whether it is in time.
    pub(super) fn lag(&self) -> usize {
        (self.cover.after + (-self.cover.slack).max(0) as u32) as usize
    }
}

/// How finely the period that runs short is divided among an item's parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Units {
    /// As a controller does it.
    Whole,
    /// Which leaves a gradient.
    Divisible,
}

/// A system's stages, and the periods of a path of them.
#[derive(Clone, Debug)]
pub(crate) struct Stages {
    pub(super) sharing: Sharing,
    /// By product.
    priorities: Vec<f64>,
    /// The sales come last, by product.
    pub(super) all: Vec<Stage>,
    /// The longest time from an order to its delivery, if there is no stock.
    pub(super) longest: usize,
    /// The periods that count are so many, from `longest + 1` on in steps of `stride`. A forecast is for one period,
    /// so its path is a row of realizations, each of which ends in a period that counts.
    pub(super) counted: usize,
    pub(super) stride: usize,
    /// The dates of a path, with 0.
    pub(super) dates: usize,
}

impl Stages {
    /// The stages for a search.
    pub(crate) fn new(system: &AtoSystem) -> Result<Self> {
        Self::of_plans(system, &[])
    }

    /// The stages that can hold these plans of `system`, with the priorities of the first.
    pub(crate) fn of_plans(system: &AtoSystem, plans: &[&Plan]) -> Result<Self> {
        let data = system.data();
        let (mut all, sharing) = (linked(data, plans), Sharing::shared(system));
        let ranked = plans.first().map_or_else(|| Plan::empty(sharing.clone()), |&plan| plan.clone());
        for index in (0..all.len()).rev() {
            let mut parents = std::mem::take(&mut all[index].parents);
            parents.sort_by(|a, b| b.quantity.total_cmp(&a.quantity).then(b.stage.cmp(&a.stage)));
            if let [only] = parents[..]
                && let Kind::Sale(product) = all[only.stage].kind
            {
                all[index].rank = Some(ranked.rank(product));
            }
            all[index].is_whole =
                parents.iter().all(|link| link.quantity.fract() == 0.0 && all[link.stage].is_whole);
            all[index].parents = parents;
        }
        let to_buy = |component: usize| data.components[component].terms.longest_lag() + 1;
        let longest = data
            .times_to_make(to_buy, |_| false)
            .into_iter()
            .chain((0..data.components.len()).map(to_buy))
            .max()
            .unwrap_or(1);
        let mut stages =
            Self { sharing, priorities: ranked.priorities, all, longest: 0, counted: 0, stride: 1, dates: 0 };
        stages.span(longest as usize)?;
        Ok(stages)
    }

    /// Sets the periods of a path for this `longest` time.
    fn span(&mut self, longest: usize) -> Result<()> {
        let window = self
            .data()
            .products
            .iter()
            .map(|product| product.window() as usize)
            .max()
            .unwrap_or(0)
            .min(longest);
        let what = "the number of items times the periods of the longest path";
        limits::at_most(
            what,
            self.all.len() * longest,
            MOST_CELLS / 4,
            "use a longer period, or plan product families separately",
        )?;
        let wanted =
            (COUNTED_LAGS * longest).max(LEAST_COUNTED).min(MOST_CELLS / self.all.len() - longest - window);
        self.stride = if self.data().sampler.has_forecasts() { longest + 1 } else { 1 };
        (self.longest, self.counted) = (longest, (wanted / self.stride).max(1));
        self.dates = longest + 1 + (self.counted - 1) * self.stride + window + 1;
        Ok(())
    }

    /// Gives two systems' paths the same periods, so that they can be run on the same demand.
    pub(crate) fn align(&mut self, other: &mut Self) -> Result<()> {
        let longest = self.longest.max(other.longest);
        self.span(longest)?;
        other.span(longest)?;
        let (counted, dates) = (self.counted.min(other.counted), self.dates.max(other.dates));
        (self.counted, self.dates, other.counted, other.dates) = (counted, dates, counted, dates);
        Ok(())
    }

    pub(crate) fn system(&self) -> &AtoSystem {
        self.sharing.system()
    }

    pub(super) fn data(&self) -> &Data {
        self.system().data()
    }

    /// The stage of a product's customers.
    pub(super) fn sale(&self, product: usize) -> usize {
        self.all.len() - self.data().products.len() + product
    }

    /// The periods that count, each less `lag`.
    pub(super) fn periods(&self, lag: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        ((self.longest + 1).saturating_sub(lag)..).step_by(self.stride).take(self.counted)
    }

    /// The paths that count at least so many periods, and never fewer than two.
    pub(crate) fn paths_for(&self, periods: usize) -> usize {
        periods.div_ceil(self.counted).max(2)
    }

    /// Roughly how many nanoseconds one pass over one path takes.
    pub(crate) fn work(&self) -> f64 {
        let each = |stage: &Stage| STAGE_WORK + LINK_WORK * stage.parents.len() as f64;
        self.dates as f64 * self.all.iter().map(each).sum::<f64>()
    }

    /// How many paths may be in memory at once.
    pub(super) fn workers(&self) -> usize {
        (2 * MOST_CELLS / (self.all.len() * self.dates)).clamp(2, 16)
    }

    /// By stage: a plan's levels. These must be [its stages](Self::of_plans).
    pub(crate) fn levels(&self, plan: &Plan) -> Vec<f64> {
        let level = |stage: &Stage| match &stage.kind {
            Kind::Bought(components) => plan.level_at(components[0]) as f64,
            Kind::Made(parent) => plan.made_levels[*parent] as f64,
            Kind::Sale(_) => 0.0,
        };
        self.all.iter().map(level).collect()
    }

    /// The plan with these whole levels.
    pub(crate) fn plan(&self, levels: &[f64]) -> Plan {
        let mut plan = Plan { priorities: self.priorities.clone(), ..Plan::empty(self.sharing.clone()) };
        for (stage, &level) in self.all.iter().zip(levels) {
            match &stage.kind {
                Kind::Bought(components) => components
                    .iter()
                    .for_each(|&own| plan.levels[self.sharing.pools_of(own)].fill(level as u64)),
                Kind::Made(parent) => plan.made_levels[*parent] = level as u64,
                Kind::Sale(_) => {}
            }
        }
        plan
    }

    /// Moves so many units to a stage from the nearest stock below it, or back if they are negative.
    pub(super) fn transfer(&self, levels: &mut [f64], to: usize, units: f64) {
        let stages = &self.all;
        let before = levels[to];
        levels[to] = (before + units).clamp(stages[to].least, stages[to].most);
        let mut passed = BTreeMap::from([(to, levels[to] - before)]);
        while let Some((index, mut units)) = passed.pop_last() {
            let (stage, level) = (&stages[index], levels[index]);
            if index != to && (level > 0.0 || stage.parts.is_empty()) {
                levels[index] = (level - units).clamp(stage.least, stage.most);
                units -= level - levels[index];
            }
            stage
                .parts
                .iter()
                .filter(|_| units != 0.0)
                .for_each(|link| *passed.entry(link.stage).or_default() += link.quantity * units);
        }
    }

    /// By stage: the most that the limits allow.
    pub(super) fn most(&self) -> Vec<f64> {
        self.all.iter().map(|stage| stage.most).collect()
    }

    /// The money in these levels, without the surplus from lots.
    pub(super) fn cost(&self, levels: &[f64]) -> f64 {
        self.all.iter().zip(levels).map(|(stage, level)| stage.cost * level).sum()
    }
}

/// The stages, linked, with the bought ones first and the sales last.
fn linked(data: &Data, plans: &[&Plan]) -> Vec<Stage> {
    let (covers, order) = (data.covers(|parent| data.made[parent].is_stockable()), data.tree.bottom_up());
    let mut users = vec![Vec::new(); data.components.len()];
    for &parent in &order {
        for &(node, quantity) in data.tree.children(parent) {
            if let Node::Component(component) = node {
                users[component].push((parent, quantity.to_bits()));
            }
        }
    }
    let (mut all, mut alike, mut of_component) = (Vec::<Stage>::new(), HashMap::new(), Vec::new());
    for ((component, own), users) in data.components.iter().enumerate().zip(users) {
        let levels: Vec<u64> = plans.iter().map(|plan| plan.level_at(component)).collect();
        let terms = if own.terms.is_plain() { Ok(own.terms.longest_lag()) } else { Err(component) };
        let stage = *alike.entry((users, terms, own.min_stock, own.max_stock, levels)).or_insert(all.len());
        of_component.push((stage == all.len()).then_some(stage));
        match all.get_mut(stage) {
            Some(Stage { kind: Kind::Bought(components), cost, .. }) => {
                components.push(component);
                *cost += own.cost;
            }
            _ => all.push(Stage::new(
                Kind::Bought(vec![component]),
                own.cost,
                own.min_stock,
                own.max_stock,
                covers.components[component],
            )),
        }
    }
    let mut of_parent = vec![0; order.len()];
    for parent in order {
        let made = &data.made[parent];
        let most = if made.is_stockable() { made.max_stock } else { Some(0) };
        let stage = Stage::new(Kind::Made(parent), made.cost, made.min_stock, most, covers.parents[parent]);
        let part = |&(node, quantity): &(Node, f64)| match node {
            Node::Component(component) => Some(Link { stage: of_component[component]?, quantity }),
            Node::Parent(child) => Some(Link { stage: of_parent[child], quantity }),
        };
        let parts = data.tree.children(parent).iter().filter_map(part).collect();
        of_parent[parent] = all.len();
        push(&mut all, Stage { lead_time: made.lead_time as usize, parts, ..stage });
    }
    for product in 0..data.products.len() {
        let stage = Stage::new(Kind::Sale(product), 0.0, 0, Some(0), Cover { after: 0, slack: 0, depth: 0 });
        push(
            &mut all,
            Stage { parts: vec![Link { stage: of_parent[data.tree.top(product)], quantity: 1.0 }], ..stage },
        );
    }
    all
}

/// Adds a stage, and tells its parts of it.
fn push(all: &mut Vec<Stage>, mut stage: Stage) {
    let position = all.len();
    for link in &stage.parts {
        stage.added -= link.quantity * all[link.stage].cost;
        all[link.stage].parents.push(Link { stage: position, ..*link });
    }
    all.push(stage);
}
