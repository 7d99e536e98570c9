"""What scripts/demo shows. Each scenario is a module with a `run(lab)` that raises unless packets arrive."""
