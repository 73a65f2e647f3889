//! Edits a JSON file that a person wrote, keeping its comments and layout.
