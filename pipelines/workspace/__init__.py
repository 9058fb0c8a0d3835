"""The folder that a firm works in: its paths, its files and their limits, and messages of progress."""
