//! The filters, through their public API.

mod call_sites;
mod conditions;
mod directives;
mod stock_subscriber;
mod support;
mod syntax;
