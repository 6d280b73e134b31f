//! How work and time are divided among the steps of a solve.
//!
//! **Work** decides what a solve does. It is counted in estimated nanoseconds, from the size of
//! the system alone and never from a clock, so that a seed gives the same result on any machine.
//! Each step has an [`Allowance`], which buys as many realizations, trials or nodes as it can. The
//! allowances add up to some forty seconds of one core for the largest systems, half of it for the
//! bound. Small systems reach the caps long before that.
//!
//! **Time** only cuts work short. Under a time limit, a step may take a [`Share`] of the time that
//! is left when it begins, and steps of one kind take equal turns. What a step does not use passes
//! to the next.

/// The part of the time left that one step may take.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Share {
    /// A step that only serves a later one: drawing, a pilot, tuning, a comparison.
    Preparation,
    /// The step that makes the result, with lesser ones to follow.
    Main,
    /// The last long step, which leaves just enough to sum up.
    Last,
}

impl Share {
    pub(crate) fn fraction(self) -> f64 {
        match self {
            Self::Preparation => 0.15,
            Self::Main => 0.6,
            Self::Last => 0.85,
        }
    }
}

/// The work that one step may do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    nanoseconds: f64,
    /// With fewer items than this the step is of no use, so it gets them whatever they cost.
    least: f64,
    /// More items than this add nothing at the default precision.
    most: f64,
}

impl Allowance {
    const fn new(nanoseconds: f64, least: f64, most: f64) -> Self {
        Self { nanoseconds, least, most }
    }

    /// How many items of `each` nanoseconds it buys. `effort` multiplies the work and the cap.
    pub(crate) fn amount(self, each: f64, effort: f64) -> f64 {
        (effort * (self.nanoseconds / each).min(self.most)).max(self.least)
    }

    /// As many of `wanted` items as it buys, and never fewer than are of use.
    pub(crate) fn towards(self, wanted: f64, each: f64, effort: f64) -> usize {
        wanted.min(self.amount(each, effort)).max(self.least) as usize
    }

    /// The [`amount`](Self::amount), in whole items.
    pub(crate) fn count(self, each: f64, effort: f64) -> usize {
        self.amount(each, effort) as usize
    }
}

const UNCAPPED: f64 = f64::INFINITY;

/// The share of a step's work that CBC may add, on what the native methods leave open.
pub(crate) const CBC_SHARE: f64 = 0.1;

// The search.

/// Allocations for deciding which products to fund, and as many again for polishing the levels.
pub(crate) const SEARCH: Allowance = Allowance::new(8e9, 4e3, 2e5);
/// Realizations for polishing where drawing them is the greater cost.
pub(crate) const DRAWN_POLISHING: Allowance = Allowance::new(2e9, 4e3, UNCAPPED);
/// Nodes of spatial branch and bound on the training sample, where single units matter.
pub(crate) const COARSE_SEARCH: Allowance = Allowance::new(1e8, 0.0, UNCAPPED);
/// Groupings of products that the search for partial sharing rates.
pub(crate) const GROUPINGS: Allowance = Allowance::new(8e9, 12.0, 160.0);
/// Realizations for checking fill rates, in each round of pricing the contracts.
pub(crate) const CONTRACTS: Allowance = Allowance::new(3e8, 1e3, 6e4);

/// Realizations for one descent on the stock on hand.
pub(crate) const DESCENT: Allowance = Allowance::new(5e9, 4e3, 3e5);
/// Realizations, over all neighbours together, for one move from its plan.
pub(crate) const NEIGHBOURS: Allowance = Allowance::new(8e8, 0.0, UNCAPPED);

/// Realizations that the search trains on. They stay in memory, so the cap follows the effort only
/// from a half to eight.
pub(crate) fn training_size(each: f64, effort: f64) -> usize {
    (effort * 1e9 / each).clamp(256.0, 4_096.0 * effort.clamp(0.5, 8.0)) as usize
}

// Selection and evaluation.

/// Realizations on which candidates are compared.
pub(crate) const SELECTION: Allowance = Allowance::new(1e9, 128.0, 16_384.0);
/// Likewise for candidates with the same pools, whose rewards differ far less by chance.
pub(crate) const CLOSE_SELECTION: Allowance = Allowance::new(3e8, 128.0, 16_384.0);
/// Realizations that size the evaluation of a given plan.
pub(crate) const EVALUATION_PILOT: Allowance = Allowance::new(2e8, 64.0, 4_096.0);
/// Realizations behind a reported service level.
pub(crate) const EVALUATION: Allowance = Allowance::new(4e9, 500.0, UNCAPPED);
/// Realizations behind its stock on hand and its delays.
pub(crate) const HOLDING: Allowance = Allowance::new(1.5e8, 256.0, UNCAPPED);
/// Likewise where that leaves the stock on hand no more than roughly known.
pub(crate) const ROUGH_HOLDING: Allowance = Allowance::new(1.5e9, 256.0, UNCAPPED);
/// Realizations on which a plan is compared with the baselines.
pub(crate) const BASELINES: Allowance = Allowance::new(4e8, 128.0, 8_192.0);
/// Realizations for each plan that keeps what it gives up.
pub(crate) const KEEPING: Allowance = Allowance::new(5e7, 128.0, 4_096.0);

// The bound.

/// Realizations in a replication that is solved exactly. Every node passes over all of them.
pub(crate) const EXACT_REPLICATION: Allowance = Allowance::new(4e6, 64.0, UNCAPPED);
/// Nodes of spatial branch and bound for one such replication.
pub(crate) const REPLICATION_NODES: Allowance = Allowance::new(4e9, 0.0, UNCAPPED);
/// Realizations in the sample that a tree of regions grows on.
pub(crate) const TREE_SAMPLE: Allowance = Allowance::new(1.5e9, 64.0, 32_768.0);
/// Realizations that are priced to grow it.
pub(crate) const TREE: Allowance = Allowance::new(8e9, 0.0, 8e6);
/// Likewise for a tree that only has to show whether it beats the spatial search.
pub(crate) const RIVAL_TREE: Allowance = Allowance::new(1.5e9, 0.0, 1.5e6);
/// Realizations, over all replications together, that are drawn and then priced in every region.
pub(crate) const TREE_PROOF: Allowance = Allowance::new(1.1e10, 256.0, UNCAPPED);
/// Realizations that are priced to grow a tree on one given sample, and regions that then prove its bound.
pub(crate) const SAMPLE_TREE: Allowance = Allowance::new(6e9, 0.0, 4e5);
pub(crate) const SAMPLE_REGIONS: Allowance = Allowance::new(4e9, 1.0, 64.0);

// Planning.

/// Realizations behind each point of a frontier.
pub(crate) const FRONTIER_POINT: Allowance = Allowance::new(3e8, 500.0, 1e5);
/// Realizations for each budget that the search for a target tries.
pub(crate) const TARGET_TRIAL: Allowance = Allowance::new(6e8, 500.0, UNCAPPED);
/// Realizations whose duals name the stocks that are worth a little more money.
pub(crate) const NEXT_STEP_SCREEN: Allowance = Allowance::new(4.5e8, 64.0, 4_096.0);
/// Realizations on which those purchases are compared.
pub(crate) const NEXT_STEP: Allowance = Allowance::new(1.5e9, 128.0, 4e4);
/// Realizations, over all concessions together, that price them. At least so many are priced.
pub(crate) const CONCESSIONS: Allowance = Allowance::new(6e9, 8.0, UNCAPPED);
/// Realizations of a large system that are solved with hindsight. Each takes a whole search.
pub(crate) const HINDSIGHT: Allowance = Allowance::new(2e6, 24.0, 200.0);
/// The share of its effort that a large system gets at each of many budgets. Warm starts make up
/// for the rest.
pub(crate) const EFFORT_PER_BUDGET: f64 = 0.2;

// Systems whose made items take time. They are run on paths, each of some hundreds of periods.

/// Paths that show how much each level has to cover, or size an evaluation.
pub(crate) const SPREAD_PATHS: Allowance = Allowance::new(1e8, 4.0, 64.0);
/// Steps of one descent. However large the system, it gets the second number, times the effort.
pub(crate) const PATH_DESCENT: Allowance = Allowance::new(4e9, 64.0, 1_200.0);
pub(crate) const PATH_STEPS: f64 = 240.0;
/// Paths on which levels are compared, and how often stock is dropped on trial.
pub(crate) const TRIAL_PATHS: Allowance = Allowance::new(4e7, 4.0, 128.0);
pub(crate) const DROPPING_TRIALS: Allowance = Allowance::new(UNCAPPED, 8.0, 48.0);
/// Paths, over all moves of single units together, for one such move. With fewer each than this, none is tried.
pub(crate) const UNIT_MOVES: Allowance = Allowance::new(1.5e8, 0.0, UNCAPPED);
pub(crate) const LEAST_MOVE_PATHS: usize = 24;
pub(crate) const MOST_UNIT_MOVES: usize = 16;
/// Paths behind a reported service level.
pub(crate) const PATH_EVALUATION: Allowance = Allowance::new(4e9, 32.0, UNCAPPED);
/// Paths behind a point of a frontier, or a figure of the planner's rule.
pub(crate) const RULE_PATHS: Allowance = Allowance::new(1.5e8, 8.0, 512.0);
/// Paths on which the costs of whole levels are compared. Rare backlogs make those differ much by chance.
pub(crate) const COST_PATHS: Allowance = Allowance::new(3e8, 8.0, 1_024.0);
/// Paths, over all replications together, behind a lower bound on the cost.
pub(crate) const COST_BOUND: Allowance = Allowance::new(2e9, 0.0, 2_000.0);
