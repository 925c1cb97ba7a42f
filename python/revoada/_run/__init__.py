"""Running a method on a problem: its plan, its loop, its result and its checkpoints."""
