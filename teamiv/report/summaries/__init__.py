"""What is shown of an analysis with no people, and what a cohort says of itself in its summary."""
