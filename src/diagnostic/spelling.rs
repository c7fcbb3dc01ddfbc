//! Suggestions for misspelled words.

/// A word may have one wrong letter in this many.
const LETTERS_PER_EDIT: usize = 3;
const MAX_EDITS: usize = 3;
/// Nobody misspells a word of this many bytes, and comparing it would be slow.
const MAX_WORD_BYTES: usize = 200;
const MAX_BYTES_PER_LETTER: usize = 4;
/// A longer list would bury the message.
const MAX_LISTED: usize = 20;

/// The candidate that `word` is most likely a misspelling of, by the optimal string alignment
/// (restricted Damerau-Levenshtein) distance.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    if word.len() >= MAX_WORD_BYTES {
        return None;
    }

    // A word of one letter gets no edit, since it is a single edit from any other letter.
    let letters = word.chars().count();
    let allowed = (letters / LETTERS_PER_EDIT).clamp(usize::from(letters > 1), MAX_EDITS);

    let distance_to = |candidate: &str| strsim::osa_distance(&word, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= MAX_BYTES_PER_LETTER * allowed)
        .map(|candidate| (distance_to(candidate), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// "did you mean", or else the list of `candidates` after `introduction`.
pub fn suggest(word: &str, candidates: &[&str], introduction: &str) -> String {
    if let Some(meant) = closest(word, candidates.iter().copied()) {
        return format!("did you mean `{meant}`?");
    }

    let (listed, rest) = candidates.split_at(candidates.len().min(MAX_LISTED));
    let more = if rest.is_empty() { "" } else { ", ..." };
    format!("{introduction} {}{more}", listed.join(", "))
}
