//! Scopes, kinds and tags. Try it with `HEDGELOG_LEVEL=notice` and `HEDGELOG_LEVEL=info,db=warn`.

use hedgelog::{Color, Kind, Level, Scope, scope};

static DB: Scope = scope("db");
const AUDIT: Kind = Kind::new("audit", Level::new(45)).with_badge("§", "$");

fn main() {
    AUDIT.register();
    let _guard = hedgelog::init();

    // Set once, and inherited by `db:pool`.
    DB.set_level(Level::DEBUG).set_style(Color::CYAN).set_field("engine", "postgres");
    let pool = DB.child("pool");

    hedgelog::log!(Kind::START, scope: DB, "migrating");
    hedgelog::debug!(scope: pool, idle = 3, "connection reused");
    pool.in_scope(|| tracing::warn!(idle = 0, "plain tracing, in an entered scope"));
    hedgelog::log!(Kind::SUCCESS, scope: DB, tags: ["schema"], tables = 12, "migrated");

    let quiet = DB.disable();
    hedgelog::error!(scope: pool, "never seen");
    drop(quiet);

    hedgelog::log!(AUDIT, scope: "users", user = "ada", "role granted");
    hedgelog::log!(Kind::NOTICE, scopes = ?Scope::known().iter().map(Scope::path).collect::<Vec<_>>(), "known");
}
