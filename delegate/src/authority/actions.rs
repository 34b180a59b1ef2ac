//! Which right an action needs, for every way of asking.

use doorward_finders::Action;

/// Whether `action` changes nothing.
pub(crate) fn is_read(action: Action) -> bool {
    matches!(action, Action::Read | Action::ReadAccessControl)
}

/// What `action` needs at an endpoint that holds access control. None is an action of the caller's
/// own, which may change anything.
pub(crate) fn on_access_control(action: Option<Action>) -> Action {
    if action.is_some_and(is_read) {
        Action::ReadAccessControl
    } else {
        Action::ModifyAccessControl
    }
}
