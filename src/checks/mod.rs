//! Requirements that start a process: commands and model reviews.
