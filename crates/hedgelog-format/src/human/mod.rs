//! Formats for people.
