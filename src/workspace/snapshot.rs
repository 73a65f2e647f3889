//! The content of a work tree at one moment, and what has changed since.
