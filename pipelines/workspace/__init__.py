"""The workspace, which is the folder that a firm works in, and the lowest-level helpers for files and the terminal."""
