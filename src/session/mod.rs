//! What this session has done so far.
