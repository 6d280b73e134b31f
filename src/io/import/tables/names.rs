//! One name for each supplier, however it was typed.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// No list defines the suppliers, so a second spelling would split one in two unseen.
#[derive(Debug, Default)]
pub(super) struct Suppliers {
    first_spellings: HashMap<String, String>,
}

impl Suppliers {
    /// Respells `name` as it was first seen, if only case, spacing or a final point differ.
    pub(super) fn unify(&mut self, name: &mut String) {
        let plain = name.nfkc().collect::<String>().to_lowercase();
        let key = plain.trim_end_matches('.').split_whitespace().collect::<Vec<_>>().join(" ");
        name.clone_from(self.first_spellings.entry(key).or_insert_with(|| name.clone()));
    }
}
