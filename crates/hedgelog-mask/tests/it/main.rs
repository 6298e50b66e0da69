//! Tests of hedgelog-mask through its public API, a module for each behaviour.

mod dumps;
mod environment;
mod files;
mod known_values;
mod layer;
mod look_alikes;
mod names;
mod pairs;
mod properties;
mod records;
mod settings;
mod shapes;
mod stream;
mod structure;
mod support;
mod tables;
