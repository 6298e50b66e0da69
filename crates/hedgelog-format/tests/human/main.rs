//! The formats for people, through their public API.

#[allow(dead_code)]
#[path = "../it/support.rs"]
mod records;

mod allocation;
mod colors;
mod html;
mod layouts;
mod narrow;
mod pretty;
mod safety;
mod support;
mod surface;
mod template;
mod text;
