//! The words that files use, as tables. A list is in lower case, with spaces between its words.
//!
//! Words only suggest. Where the readings can show the same thing, they count for more.

pub mod headings;
pub mod modes;
pub mod times;
pub mod units;

pub fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}
