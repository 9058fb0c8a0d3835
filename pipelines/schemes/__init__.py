"""A scheme's checked data: its assumptions, extracts, asset statements and cash flows."""
