//! The function libraries, as snapshots see them.

use parking_lot::Mutex;

#[derive(Default)]
pub struct Functions(Mutex<Vec<Vec<u8>>>);

impl Functions {
    pub fn sources(&self) -> Vec<Vec<u8>> {
        self.0.lock().clone()
    }

    /// All of them, or none and the reason.
    pub fn replace_all(&self, sources: Vec<Vec<u8>>) -> Result<(), String> {
        *self.0.lock() = sources;
        Ok(())
    }
}
