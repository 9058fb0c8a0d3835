"""Works out the settings that would read an unfamiliar file, for `fundline map`.

survey.py describes each sheet's columns by their headings and contents. From those, members.py, statements.py and
market.py propose settings, each with its reason. trial.py then reads the file with the proposed settings, using the
monthly run's own readers, and adds up what they give. Nothing here is used in a valuation.
"""
