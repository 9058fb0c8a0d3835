"""A scheme and its fund, projected along many economic paths at once."""
