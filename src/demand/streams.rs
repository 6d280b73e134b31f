//! Independent random streams, so that results do not depend on the order of work.

use rand::SeedableRng;

pub(crate) type Random = rand_chacha::ChaCha8Rng;

/// What a stream is drawn for. The numbers are part of what a seed means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Sample = 1,
    Training = 2,
    Polishing = 3,
    Selection = 4,
    Candidates = 5,
    Bounding = 6,
    Evaluation = 7,
    Baselines = 8,
    Filter = 9,
    Chain = 10,
    Simulation = 11,
    Hindsight = 12,
    WholeLevels = 13,
    Supply = 14,
    Holding = 15,
    Change = 16,
}

/// A family of streams: one seed, purpose, round and replication.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    seed: u64,
    purpose: Purpose,
    round: u8,
    replication: usize,
}

impl Stream {
    pub(crate) fn new(seed: u64, purpose: Purpose) -> Self {
        Self { seed, purpose, round: 0, replication: 0 }
    }

    pub(crate) fn with(self, purpose: Purpose) -> Self {
        Self { purpose, ..self }
    }

    pub(crate) fn round(self, round: u8) -> Self {
        Self { round, ..self }
    }

    pub(crate) fn replication(self, replication: usize) -> Self {
        Self { replication, ..self }
    }

    /// The generator of one batch. The limits of size keep the fields from overlapping.
    pub(crate) fn random(self, index: usize) -> Random {
        let mut random = Random::seed_from_u64(self.seed);
        let family = (self.purpose as u64) << 56 | u64::from(self.round) << 48;
        random.set_stream(family | (self.replication as u64) << 28 | index as u64);
        random
    }
}
