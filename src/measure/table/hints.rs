//! What the user says that bears on the format.

#[derive(Clone, Copy)]
pub struct Hints<'a> {
    pub sheet: Option<&'a str>,
    pub decimal: Option<u8>,
    /// The user has said what bare numbers mean.
    pub has_unit: bool,
    pub has_time_unit: bool,
    pub has_step: bool,
    /// The user has named a column of the file as the load.
    pub has_column: bool,
    /// Every column that the user names, for whatever purpose.
    pub named_columns: &'a [&'a str],
}
