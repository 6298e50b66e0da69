//! Formats for machines and for people.

mod human;
