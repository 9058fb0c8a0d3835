"""Tells someone of breaches and problems: once each, at every destination, however many attempts that takes.

messages.py       what an alert says, and how several become one digest
destinations.py   posting to the firm's webhook, and to Teams, Slack or email
outbox.py         what each destination has still to be sent
problems.py       the problems that are open, such as a scheme that is held back
failures.py       noticing that a run has failed or was killed
"""
