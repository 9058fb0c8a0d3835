"""The invented firm, schemes and market data with which `fundline demo` fills a workspace.

Everything is drawn from one seeded stream of random numbers, so changing the order of the draws changes the data.
"""
