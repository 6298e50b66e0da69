//! `tracing`'s macros, with a scope, a kind and tags.

use std::fmt;

/// Logs at the level of a [`Kind`](crate::Kind).
///
/// After the kind come any of `scope:`, `tags:`, `target:`, `parent:` and `name:`, in any order,
/// and then fields and a message as `tracing` takes them.
///
/// - `scope:` takes a [`Scope`](crate::Scope) or a path, and stands alone: it does not join the
///   scope of the spans around it.
/// - `tags:` takes a string of tags separated by commas, or an array or slice of strings.
///
/// The record has the caller's file and line. Nothing but the kind and the scope is evaluated
/// unless the level and the scope are enabled; with `parent:`, only the level spares the fields.
/// `tracing`'s `max_level_*` features remove the call.
///
/// ```
/// use hedgelog::{Kind, Scope, scope};
///
/// static DB: Scope = scope("db");
/// let table = "orders";
/// hedgelog::log!(Kind::SUCCESS, scope: DB, tags: ["audit"], rows = 3, %table, "migrated");
/// ```
#[macro_export]
macro_rules! log {
    ($kind:expr $(, $($rest:tt)*)?) => {{
        let kind: $crate::Kind = $kind;
        match kind.level().to_tracing() {
            $crate::__private::tracing::Level::TRACE => $crate::__event!(TRACE, kind: kind, $($($rest)*)?),
            $crate::__private::tracing::Level::DEBUG => $crate::__event!(DEBUG, kind: kind, $($($rest)*)?),
            $crate::__private::tracing::Level::INFO => $crate::__event!(INFO, kind: kind, $($($rest)*)?),
            $crate::__private::tracing::Level::WARN => $crate::__event!(WARN, kind: kind, $($($rest)*)?),
            $crate::__private::tracing::Level::ERROR => $crate::__event!(ERROR, kind: kind, $($($rest)*)?),
        }
    }};
}

/// Logs at the `trace` level. It takes what [`log!`] takes after its kind, and also `kind:`.
#[macro_export]
macro_rules! trace {
    ($($rest:tt)*) => { $crate::__event!(TRACE, $($rest)*) };
}

/// Logs at the `debug` level. It takes what [`log!`] takes after its kind, and also `kind:`.
#[macro_export]
macro_rules! debug {
    ($($rest:tt)*) => { $crate::__event!(DEBUG, $($rest)*) };
}

/// Logs at the `info` level. It takes what [`log!`] takes after its kind, and also `kind:`.
///
/// ```
/// use hedgelog::{Kind, scope};
///
/// hedgelog::info!(scope: scope("http"), kind: Kind::READY, port = 8080, "listening");
/// ```
#[macro_export]
macro_rules! info {
    ($($rest:tt)*) => { $crate::__event!(INFO, $($rest)*) };
}

/// Logs at the `warn` level. It takes what [`log!`] takes after its kind, and also `kind:`.
#[macro_export]
macro_rules! warn {
    ($($rest:tt)*) => { $crate::__event!(WARN, $($rest)*) };
}

/// Logs at the `error` level. It takes what [`log!`] takes after its kind, and also `kind:`.
#[macro_export]
macro_rules! error {
    ($($rest:tt)*) => { $crate::__event!(ERROR, $($rest)*) };
}

/// Logs at the `fatal` level, which other layers see as `error`. It does not end the program. It
/// takes what [`log!`] takes after its kind.
#[macro_export]
macro_rules! fatal {
    ($($rest:tt)*) => { $crate::__event!(ERROR, kind: $crate::Kind::FATAL, $($rest)*) };
}

/// Sorts the options into `[name] [target] [parent] [scope] [kind] [tags]`, then logs.
#[doc(hidden)]
#[macro_export]
macro_rules! __event {
    ($level:ident, $($rest:tt)*) => {
        $crate::__event!(@sort $level [] [::core::module_path!()] [] [] [] [] $($rest)*)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        name: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level [$value] $target $parent $scope $kind $tags $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        target: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level $name [$value] $parent $scope $kind $tags $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        parent: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level $name $target [$value] $scope $kind $tags $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        scope: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level $name $target $parent [scope = $value] $kind $tags $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        kind: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level $name $target $parent $scope [kind = $value] $tags $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        tags: $value:expr $(, $($rest:tt)*)?) => {
        $crate::__event!(@sort $level $name $target $parent $scope $kind [$value] $($($rest)*)?)
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt
        { $($fields:tt)* }, $($message:tt)+) => {
        $crate::__event!(@log $level $name $target $parent $scope $kind $tags { $($fields)* } [, $($message)+])
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt { $($fields:tt)* }) => {
        $crate::__event!(@log $level $name $target $parent $scope $kind $tags { $($fields)* } [])
    };
    (@sort $level:ident $name:tt $target:tt $parent:tt $scope:tt $kind:tt $tags:tt $($rest:tt)*) => {
        $crate::__event!(@log $level $name $target $parent $scope $kind $tags { $($rest)* } [])
    };
    (@log $level:ident [$($name:expr)?] [$target:expr] [$($parent:expr)?]
        [$($scope:ident = $scope_value:expr)?] [$($kind:ident = $kind_value:expr)?] [$($tags:expr)?]
        { $($fields:tt)* } [$($message:tt)*]) => {{
        let level = $crate::__private::tracing::Level::$level;
        if level <= $crate::__private::tracing::level_filters::STATIC_MAX_LEVEL
            && level <= $crate::__private::tracing::level_filters::LevelFilter::current()
        {
            $(let $scope = &$scope_value;
            let $scope: &str = ::core::convert::AsRef::as_ref($scope);)?
            $(let $kind: $crate::Kind = $kind_value;)?
            if $crate::__event!(@wanted $level [$target] [$($parent)?] [$($scope)?] [$($kind)?]) {
                $($kind.introduce();)?
                $crate::__private::tracing::event!(
                    $(name: $name,)? target: $target, $(parent: $parent,)?
                    $crate::__private::tracing::Level::$level,
                    {
                        $(log.scope = $scope,)?
                        $(log.kind = $kind.name(),)?
                        $(log.tags = %$crate::__private::Tags::joined(&$tags),)?
                        $($fields)*
                    }
                    $($message)*
                );
            }
        }
    }};
    // Without a scope or a kind, the call site says all. With a parent, the current span says nothing.
    (@wanted $level:ident $target:tt [] [] []) => { true };
    (@wanted $level:ident $target:tt [$parent:expr] $scope:tt $kind:tt) => { true };
    (@wanted $level:ident [$target:expr] [] [$($scope:ident)?] [$($kind:ident)?]) => {{
        use $crate::__private::tracing_core as __core;
        static __PROBE: __core::callsite::DefaultCallsite = __core::callsite::DefaultCallsite::new(&__META);
        static __META: __core::Metadata<'static> = __core::metadata! {
            name: $crate::__private::PROBE,
            target: $target,
            level: __core::Level::$level,
            fields: &["message", "log.scope", "log.kind", "log.tags"],
            callsite: &__PROBE,
            kind: __core::Kind::EVENT,
        };
        let scope = ::core::option::Option::None $(.or(::core::option::Option::Some($scope)))?;
        let kind = ::core::option::Option::None $(.or(::core::option::Option::Some($kind)))?;
        $crate::__private::is_wanted(&__PROBE, scope, kind)
    }};
}

/// What `tags:` takes.
pub trait Tags {
    /// The tags, separated by commas.
    fn joined(&self) -> impl fmt::Display;
}

impl Tags for str {
    fn joined(&self) -> impl fmt::Display {
        self
    }
}

impl Tags for String {
    fn joined(&self) -> impl fmt::Display {
        self
    }
}

impl<T: AsRef<str>> Tags for [T] {
    fn joined(&self) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let separators = std::iter::once("").chain(std::iter::repeat(","));
            separators
                .zip(self)
                .try_for_each(|(separator, tag)| write!(f, "{separator}{}", tag.as_ref()))
        })
    }
}

impl<T: AsRef<str>, const N: usize> Tags for [T; N] {
    fn joined(&self) -> impl fmt::Display {
        self.as_slice().joined()
    }
}

impl<T: AsRef<str>> Tags for Vec<T> {
    fn joined(&self) -> impl fmt::Display {
        self.as_slice().joined()
    }
}

impl<T: Tags + ?Sized> Tags for &T {
    fn joined(&self) -> impl fmt::Display {
        (**self).joined()
    }
}
