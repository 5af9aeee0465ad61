//! What a row can be asked to reach.

#[derive(Clone, Copy)]
#[cfg_attr(not(target_os = "linux"), expect(dead_code))]
pub enum Goal {
    None,
    Lead(Target),
    /// A lead in the median thread's longest stall, and one in the throughput of the same rounds.
    Stalls {
        stall: Target,
        throughput: Target,
    },
    /// In each cell, our time over the peer's.
    OverPeer(Ceiling),
    /// Our time in the second of two cells over that in the first.
    OverFirstCell(Ceiling),
    /// The time should grow no faster than `cost` of a cell's size, which is what `law` says.
    Growth {
        sizes: &'static [usize],
        law: &'static str,
        cost: fn(f64) -> f64,
    },
}

#[derive(Clone, Copy)]
pub struct Target {
    pub must: Bar,
    pub aim: Bar,
}

impl Target {
    pub fn each(must: f64, aim: f64) -> Self {
        let [must, aim] = [must, aim].map(|lead| Bar { mean: None, each: Some(lead) });
        Self { must, aim }
    }
}

/// The most that a ratio may be.
#[derive(Clone, Copy)]
pub struct Ceiling {
    pub must: f64,
    pub aim: f64,
}

/// The least lead for the geometric mean of a row, and for each of its cells.
#[derive(Clone, Copy)]
pub struct Bar {
    pub mean: Option<f64>,
    pub each: Option<f64>,
}
