//! Lowers other tools' files, and the same layouts under `.patrol/`, to ordinary rules.

use super::entry::Item;
use super::locations::Root;
use super::sources::{Owner, Sources};

pub(super) fn of_project(_root: &Root, _owner: Owner, _sources: &mut Sources) -> Vec<Item> {
    Vec::new()
}

pub(super) fn of_user(_owner: Owner, _sources: &mut Sources) -> Vec<Item> {
    Vec::new()
}
