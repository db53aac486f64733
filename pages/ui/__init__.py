"""Session state and the widgets that every page uses."""
