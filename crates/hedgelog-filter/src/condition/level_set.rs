//! Sets of levels.

use std::fmt;

use hedgelog_core::Level;

/// One bit for each severity.
#[derive(Clone, Copy)]
pub(super) struct LevelSet([u64; 4]);

impl LevelSet {
    fn of(is_member: impl Fn(Level) -> bool) -> Self {
        let mut bits = [0; 4];
        for severity in (0..u8::MAX).filter(|&severity| is_member(Level::new(severity))) {
            bits[usize::from(severity / 64)] |= 1 << (severity % 64);
        }
        Self(bits)
    }

    pub(super) fn at_least(minimum: Level) -> Self {
        Self::of(|level| level >= minimum)
    }

    /// The levels past all that go by the name `floor`.
    pub(super) fn above(floor: Level) -> Self {
        Self::of(|level| level > floor && level.base() != floor)
    }

    pub(super) fn contains(&self, level: Level) -> bool {
        let severity = level.severity();
        self.0[usize::from(severity / 64)] >> (severity % 64) & 1 == 1
    }

    /// The answer for all levels from `lowest` to `highest`, if they have the same.
    pub(super) fn decide(&self, (lowest, highest): (Level, Level)) -> Option<bool> {
        let answer = self.contains(lowest);
        let mut others = (lowest.severity()..=highest.severity()).map(Level::new);
        others.all(|level| self.contains(level) == answer).then_some(answer)
    }
}

impl FromIterator<Level> for LevelSet {
    /// The levels that go by these names.
    fn from_iter<I: IntoIterator<Item = Level>>(names: I) -> Self {
        let names: Vec<Level> = names.into_iter().collect();
        Self::of(|level| names.contains(&level) || names.contains(&level.base()))
    }
}

impl fmt::Debug for LevelSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = (10..=60).step_by(10).map(Level::new);
        f.debug_set().entries(named.filter(|&level| self.contains(level)).map(Level::name)).finish()
    }
}
