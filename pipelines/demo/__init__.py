"""The invented firm, schemes and market data with which `fundline demo` fills a workspace.

The market and each scheme have a seeded stream of random numbers, so changing the order of the draws changes the data.
"""
