"""States, the time loop, and what a run keeps."""
