//! What `#[hedgelog::main]` expands to.

use std::convert::Infallible;
use std::error::Error;
use std::ops::Deref;
use std::process::ExitCode;

/// What a function under `#[hedgelog::main]` may return.
///
/// ```compile_fail,E0277
/// #[hedgelog::main]
/// fn main() -> Result<u8, std::io::Error> {
///     Ok(0)
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "a function under `#[hedgelog::main]` cannot return `{Self}`",
    label = "expected `()` or `Result<(), E>`",
    note = "`E` must convert into `Box<dyn Error>`, as errors, strings, anyhow and eyre do",
    note = "an `async fn` also needs its runtime's attribute, such as `#[tokio::main]`"
)]
pub trait MainResult {
    /// The error that ends the program.
    type Error: Into<Box<dyn Error>>;

    /// The form that [`run`](crate::run) takes.
    fn into_result(self) -> Result<(), Self::Error>;
}

impl MainResult for () {
    type Error = Infallible;

    fn into_result(self) -> Result<(), Infallible> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<E: Into<Box<dyn Error>>> MainResult for Result<(), E> {
    type Error = E;

    fn into_result(self) -> Self {
        self
    }
}

/// A function under the attribute. `Main::new(function).run()` is [`run`](crate::run) for it.
///
/// `Box<dyn Error + Send + Sync>` does not convert into `Box<dyn Error>`, and a second `impl` of
/// [`MainResult`] for it would overlap the first. So it has a `run` of its own, and all else reaches
/// that of [`AnyMain`] through `Deref`.
#[derive(Debug)]
pub struct Main<R>(AnyMain<R>);

/// A function that returns any [`MainResult`].
#[derive(Debug)]
pub struct AnyMain<R>(fn() -> R);

impl<R> Main<R> {
    /// Wraps `main`.
    pub fn new(main: fn() -> R) -> Self {
        Self(AnyMain(main))
    }
}

impl Main<Result<(), Box<dyn Error + Send + Sync>>> {
    /// Runs the function.
    pub fn run(&self) -> ExitCode {
        crate::run(|| (self.0.0)().map_err(|error| error as Box<dyn Error>))
    }
}

impl<R> Deref for Main<R> {
    type Target = AnyMain<R>;

    fn deref(&self) -> &AnyMain<R> {
        &self.0
    }
}

impl<R> AnyMain<R> {
    /// Runs the function.
    pub fn run(&self) -> ExitCode
    where
        R: MainResult,
    {
        crate::run(|| self.0().into_result())
    }
}
