"""What must be steered: one file a goal."""
