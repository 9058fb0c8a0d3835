"""The firm's market data: one judged observation a month, the figures made from it, and its refreshing."""
