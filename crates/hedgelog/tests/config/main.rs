//! The config file. What reaches the whole process is tried in a child, which is this program.

mod environment;
mod errors;
mod formats;
mod network;
mod reload;
mod sample;
mod settings;
mod spelling;
mod support;
