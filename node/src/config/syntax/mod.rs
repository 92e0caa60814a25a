//! How each kind of value is read from words and written back. Error texts are Redis's.

pub(super) mod lists;
pub(super) mod words;

/// A value that is written as any number of words.
pub(super) trait Syntax<T> {
    /// Whether a lone argument with spaces in it stands for several words.
    const IS_LIST: bool = true;

    /// The value after a line with these words, given the value before it.
    fn read(&self, words: &[&str], before: &T) -> Result<T, String>;

    /// The words of each line that it takes to write the value.
    fn lines(&self, value: &T) -> Vec<Vec<String>>;
}

pub(super) const WRONG_COUNT: &str = "wrong number of arguments";
