"""The contents of fundline.toml and scheme.toml."""
