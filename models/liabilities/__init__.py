"""From members to benefit cells, cash flows and their value."""
