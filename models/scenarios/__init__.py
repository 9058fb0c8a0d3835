"""Economic scenarios: paths of inflation, salary growth, returns and yields, from a stochastic model or from a file.

"Head et al." is the paper of 1999 on pension fund valuations and market values, whose tests these models serve.
"""
