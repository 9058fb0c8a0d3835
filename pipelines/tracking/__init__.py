"""The work of `fundline track`: estimates each scheme's position on every day since its last published month.

    plan.py           which schemes and days are to be estimated, and which estimates are out of date
    scheme_day.py     one scheme's figures and triggers on one day
    track.py          values the days in batches, and stores the results
    new_breaches.py   finds the day on which each breach began, and sends it to the firm's webhook

The estimates are stored apart from the months' figures, as `store/daily.py` describes.
"""
