//! What is set up in a way that may give more access than was meant.

use super::Guard;

impl Guard {
    /// What an operator should know at start-up: the [settings' warnings](crate::Config::warnings),
    /// projected folders that show dot files, and Oak ACLs that cannot be used or have a deny that never
    /// applies. This is not authorized.
    pub fn warnings(&self) -> Vec<String> {
        let state = self.published();
        let mut warnings = state.config.warnings();
        warnings.extend(state.snapshot.dot_file_warnings());
        let models = state.authority.models_in_use(None);
        warnings.extend(models.flat_map(|model| model.warnings(&state.snapshot)));
        warnings
    }
}
