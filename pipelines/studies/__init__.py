"""Studies: the investigations that `fundline study` runs on demand, beside the monthly job.

These modules gather a study's data, pass it to `models`, and record the results as figures. A figure is a number that
is stored with its formula and inputs, so that it can be traced. In the code it is a `Term`, made by a `Recorder`.
"""
