//! What a call site fixes, worked out once.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{OnceLock, PoisonError, RwLock};

use tracing_core::Metadata;

use super::Part;
use super::message::FixedMessage;
use crate::Level;
use crate::name::{KeySet, Name, Numbered, SiteKeys};

/// The fields that instruct hedgelog instead of being logged.
pub mod control {
    /// The scope of an event, or the segment that a span adds to its parent's. A span that is
    /// also named so enters a scope by its whole path, and does not count as a span.
    pub const SCOPE: &str = "log.scope";
    /// The kind of an event.
    pub const KIND: &str = "log.kind";
    /// Tags, separated by commas.
    pub const TAGS: &str = "log.tags";
    /// On an event: the name of a layout for human formats, such as `table`.
    pub const VIEW: &str = "log.view";
    /// On a span: human formats indent the records inside it.
    pub const GROUP: &str = "log.group";
    /// On a span: the level down to which the records inside it are held.
    pub const HOLD: &str = "log.hold";
}

/// What a field of a call site is for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Field(&'static Name),
    /// A field whose name the call site has twice.
    Repeat(&'static Name),
    Message,
    Control(Control),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Control {
    Part(Part),
    Line,
    Group,
    Ignored,
}

/// The facts of one `tracing` call site.
pub struct Site {
    metadata: &'static Metadata<'static>,
    index: usize,
    pub(super) level: Level,
    pub(super) target: &'static Name,
    file: Option<&'static Name>,
    pub(super) span_name: Option<&'static Name>,
    /// By the index of the field.
    pub(super) roles: Box<[Role]>,
    /// The same for a capture that takes every field as it is.
    plain_roles: OnceLock<Box<[Role]>>,
    pub(super) keys: SiteKeys,
    pub(super) has_controls: bool,
    pub(super) message: FixedMessage,
}

impl Site {
    /// The site of `metadata`. Each thread remembers the recent ones, and takes no lock for them.
    #[inline]
    pub fn of(metadata: &'static Metadata<'static>) -> &'static Self {
        const PLACES: usize = 256;
        thread_local! {
            static RECENT: [Cell<Option<&'static Site>>; PLACES] =
                const { [const { Cell::new(None) }; PLACES] };
        }
        let place = std::ptr::from_ref(metadata).addr() / align_of::<Metadata<'_>>() % PLACES;
        RECENT.with(|recent| match recent[place].get() {
            Some(site) if std::ptr::eq(site.metadata, metadata) => site,
            _ => {
                let site = Self::intern(metadata);
                recent[place].set(Some(site));
                site
            }
        })
    }

    #[cold]
    fn intern(metadata: &'static Metadata<'static>) -> &'static Self {
        static SITES: RwLock<BTreeMap<usize, &Site>> = RwLock::new(BTreeMap::new());
        let address = std::ptr::from_ref(metadata).addr();
        if let Some(site) = SITES.read().unwrap_or_else(PoisonError::into_inner).get(&address) {
            return site;
        }
        let mut sites = SITES.write().unwrap_or_else(PoisonError::into_inner);
        let index = sites.len();
        sites.entry(address).or_insert_with(|| Box::leak(Box::new(Self::new(metadata, index))))
    }

    fn new(metadata: &'static Metadata<'static>, index: usize) -> Self {
        let is_event = !metadata.is_span();
        let is_bridged = is_event && metadata.fields().field("log.target").is_some();
        let mut roles: Vec<Role> = Vec::new();
        let mut keys = SiteKeys { site: index, names: Vec::new(), set: KeySet::default() };
        for field in metadata.fields() {
            let name = field.name().strip_prefix("r#").unwrap_or(field.name());
            let role = match name {
                control::SCOPE => Role::Control(Control::Part(Part::Scope)),
                control::TAGS => Role::Control(Control::Part(Part::Tags)),
                control::KIND if is_event => Role::Control(Control::Part(Part::Kind)),
                control::VIEW if is_event => Role::Control(Control::Part(Part::View)),
                // A span's kind means nothing, so its place holds the level to hold down to.
                control::HOLD if !is_event => Role::Control(Control::Part(Part::Kind)),
                control::GROUP if !is_event => Role::Control(Control::Group),
                "log.target" if is_bridged => Role::Control(Control::Part(Part::Target)),
                "log.file" if is_bridged => Role::Control(Control::Part(Part::File)),
                "log.line" if is_bridged => Role::Control(Control::Line),
                "log.module_path" if is_bridged => Role::Control(Control::Ignored),
                "message"
                    if is_event && !roles.iter().any(|role| matches!(role, Role::Message)) =>
                {
                    Role::Message
                }
                _ => {
                    let name = Name::intern(name);
                    keys.insert(name);
                    let same = |role: &Role| matches!(role, Role::Field(other) if std::ptr::eq(*other, name));
                    if name.as_str() == "message" || roles.iter().any(same) {
                        Role::Repeat(name)
                    } else {
                        Role::Field(name)
                    }
                }
            };
            roles.push(role);
        }
        Self {
            metadata,
            index,
            level: (*metadata.level()).into(),
            target: Name::intern(metadata.target()),
            file: metadata.file().map(Name::intern),
            span_name: (!is_event && metadata.name() != control::SCOPE)
                .then(|| Name::intern(metadata.name())),
            has_controls: roles.iter().any(|role| matches!(role, Role::Control(_))),
            roles: roles.into(),
            plain_roles: OnceLock::new(),
            keys,
            message: FixedMessage::default(),
        }
    }

    /// A role for each field that makes it an ordinary one, with a name of its own.
    pub(super) fn plain_roles(&self) -> &[Role] {
        self.plain_roles.get_or_init(|| {
            let fields = self.metadata.fields();
            let role = |field: tracing_core::Field| {
                let is_first = fields.field(field.name()).as_ref() == Some(&field);
                // A dotted prefix keeps what the name means.
                let lead = if is_first { String::new() } else { format!("{}.", field.index()) };
                Role::Field(Name::intern(&(lead + field.name())))
            };
            fields.iter().map(role).collect()
        })
    }

    /// The call site's metadata.
    pub fn metadata(&self) -> &'static Metadata<'static> {
        self.metadata
    }

    /// The site's number. They count from 0, so facts about sites can be kept in a list.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The source file.
    pub fn file(&self) -> Option<&'static Name> {
        self.file
    }

    /// Whether the call site sets `part` with a field. One that sets [`Part::Target`] passes on the
    /// records of the `log` crate, so its metadata says nothing of them but their level.
    pub fn sets(&self, part: Part) -> bool {
        self.roles
            .iter()
            .any(|role| matches!(role, Role::Control(control) if *control == Control::Part(part)))
    }
}

impl Numbered for Site {
    fn number(&self) -> usize {
        self.index
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.metadata.fmt(f)
    }
}
