//! Counts of levels over time, in steps that widen as the time does.

use std::collections::BTreeMap;

/// For each of the six named levels, from the lowest.
pub(super) type Counts = [u64; 6];

const MAX_BUCKETS: usize = 4096;

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;

/// In seconds. Each divides the next, so buckets merge without a remainder. After these, they double.
const STEPS: [i64; 12] = [
    1,
    5,
    10,
    30,
    MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    30 * MINUTE,
    HOUR,
    3 * HOUR,
    6 * HOUR,
    12 * HOUR,
];

pub(super) enum Row {
    /// From this second on, for one step.
    Bucket(i64, Counts),
    /// Several steps without a record.
    Gap,
}

pub(super) struct Histogram {
    pub(super) step: i64,
    /// By their first second.
    buckets: BTreeMap<i64, Counts>,
}

impl Histogram {
    pub(super) fn new() -> Self {
        Self { step: STEPS[0], buckets: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, second: i64, level: usize) {
        self.buckets.entry(second - second.rem_euclid(self.step)).or_default()[level] += 1;
        while self.buckets.len() > MAX_BUCKETS {
            self.widen();
        }
    }

    fn widen(&mut self) {
        self.step = STEPS.into_iter().find(|&step| step > self.step).unwrap_or(2 * self.step);
        for (second, counts) in std::mem::take(&mut self.buckets) {
            let merged = self.buckets.entry(second - second.rem_euclid(self.step)).or_default();
            merged.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }

    /// At most `limit` rows. A gap takes one, so a stray time does not squeeze the rest together.
    pub(super) fn rows(&mut self, limit: usize) -> Vec<Row> {
        loop {
            let (mut rows, mut next) = (Vec::new(), None);
            for (&second, &counts) in &self.buckets {
                let empty = (next.unwrap_or(second)..second).step_by(self.step as usize);
                match empty.clone().nth(3) {
                    Some(_) => rows.push(Row::Gap),
                    None => rows.extend(empty.map(|second| Row::Bucket(second, Counts::default()))),
                }
                rows.push(Row::Bucket(second, counts));
                next = Some(second + self.step);
            }
            // Between sparse records, gaps of any length would look alike.
            let gaps = rows.iter().filter(|row| matches!(row, Row::Gap)).count();
            if rows.len() <= limit && gaps <= 2 {
                return rows;
            }
            self.widen();
        }
    }
}
