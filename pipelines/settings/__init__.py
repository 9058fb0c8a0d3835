"""The settings files (fundline.toml, scheme.toml and decisions.toml): their keys, and how they are read and merged."""
