"""The monthly job for all of a firm's schemes, and the commands that say what it would do or has done.

Start with `run.py`, which lists the job's stages.
"""
