//! Putting a file's settings to work, and replacing them with the next.

use std::sync::Arc;
use std::time::Duration;

use hedgelog_mask::Masker;

use super::document::{self, Node};
use super::enrich::Counters;
use super::output::Identity;
use super::plan::{Context, Plan};
use super::scopes::ScopeSettings;
use super::source::Source;
use crate::variables::Variables;
use crate::{Builder, Error, Handle, Kind, Scope};

type Code = Box<dyn Fn(Builder) -> Builder + Send>;

/// What stays the same from one version of a file to the next, and what the latest has set.
#[derive(Default)]
pub(super) struct Running {
    profile: Option<String>,
    variables: Variables,
    code: Vec<Code>,
    counters: Arc<Counters>,
    /// Each kind that the file has named, as it was before.
    plain_kinds: Vec<(&'static str, Option<Kind>)>,
    /// Each sink that the file has described, now or before.
    sinks: Vec<Identity>,
    scopes: Vec<ScopeSettings>,
    mask: Option<Node>,
    pub(super) reload: Option<Duration>,
}

impl Running {
    pub(super) fn new(profile: Option<&str>, variables: Variables) -> Self {
        Self { profile: profile.map(str::to_owned), variables, ..Self::default() }
    }

    pub(super) fn add_code(&mut self, code: Code) {
        self.code.push(code);
    }

    /// Checks the selected settings and returns their masker. The other profiles are checked too,
    /// but may need variables, files and features that only their own machines have.
    pub(super) fn check(&self, source: &Source) -> Result<Option<Masker>, Error> {
        let check = |profile| self.plan(source, profile, Builder::new())?.masker();
        let check_all = || {
            let masker = check(self.profile.as_deref())?;
            let mut others =
                source.profiles()?.iter().filter_map(|(name, _)| check(Some(name)).err());
            others.find(|fault| !fault.is_local).map_or(Ok(masker), Err)
        };
        check_all().map_err(|fault| source.error(&fault))
    }

    /// Gives `build` the settings of a source that was checked.
    pub(super) fn start<T>(
        &mut self,
        source: &Source,
        masker: Option<Masker>,
        name: &str,
        build: fn(Builder) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.apply(source, Builder::new().name(name), |builder| {
            build(masker.into_iter().fold(builder, Builder::masker))
        })
    }

    /// Replaces the settings of the pipeline, or changes nothing.
    pub(super) fn replace(&mut self, source: &Source, handle: &Handle) -> Result<(), Error> {
        let masker = self.check(source)?;
        let is_same = |root: Node| root.entry("mask") == self.mask.as_ref();
        let has_new_rules = !source.select(self.profile.as_deref()).is_ok_and(is_same);
        self.apply(source, Builder::new(), |builder| {
            let masker = has_new_rules.then(|| masker.unwrap_or_else(Masker::from_env));
            handle.reload(builder, masker)
        })
    }

    /// Reads the plan into `builder`, and lets `start` put that to work.
    fn apply<T>(
        &mut self,
        source: &Source,
        builder: Builder,
        start: impl FnOnce(Builder) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let builder = self.code.iter().fold(builder, |builder, code| code(builder));
        let plan = self.plan(source, self.profile.as_deref(), builder);
        let Plan { builder, outputs, mask, kinds, scopes, reload } =
            plan.map_err(|fault| source.error(&fault))?;
        let outputs = outputs.into_iter().map(|output| output.into_output(&mut self.sinks));
        let started = start(outputs.fold(builder, Builder::output))?;
        self.set_kinds(&kinds);
        self.set_scopes(scopes);
        (self.mask, self.reload) = (mask, reload);
        Ok(started)
    }

    fn plan(
        &self,
        source: &Source,
        profile: Option<&str>,
        builder: Builder,
    ) -> document::Result<Plan> {
        let known_kind = &|name: &str| {
            let plain = self.plain_kinds.iter().find(|(changed, _)| *changed == name);
            plain.map_or_else(|| Kind::find(name), |(_, kind)| *kind)
        };
        let Self { variables, counters, .. } = self;
        Plan::read(&source.select(profile)?, Context { builder, variables, counters, known_kind })
    }

    /// A kind that the file no longer changes is restored. One that it brought stays known.
    fn set_kinds(&mut self, kinds: &[Kind]) {
        let is_dropped = |plain: &Kind| kinds.iter().all(|kind| kind.name() != plain.name());
        self.plain_kinds
            .iter()
            .filter_map(|(_, plain)| *plain)
            .filter(is_dropped)
            .for_each(Kind::register);
        for kind in kinds {
            if self.plain_kinds.iter().all(|(name, _)| *name != kind.name()) {
                self.plain_kinds.push((kind.name(), Kind::find(kind.name())));
            }
            kind.register();
        }
    }

    fn set_scopes(&mut self, scopes: Vec<ScopeSettings>) {
        for old in self.scopes.iter().filter(|old| !scopes.contains(old)) {
            // Where the new settings cover the old, no record meets the scope without any.
            if !scopes.iter().any(|new| new.covers(old)) {
                Scope::new(&old.path).reset();
            }
        }
        scopes.iter().filter(|new| !self.scopes.contains(new)).for_each(ScopeSettings::apply);
        self.scopes = scopes;
    }
}
