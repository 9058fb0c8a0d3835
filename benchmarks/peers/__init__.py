"""The peers: the valuation in `benchmarks/job.py` written in other tools, each projecting every member separately."""
