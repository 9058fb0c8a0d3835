"""The way from a workspace's files to its reports."""
