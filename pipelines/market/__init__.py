"""The firm's market data: downloading it, choosing one checked observation a month, and the figures made from it."""
