"""Tells someone of breaches and problems: once each, at every destination, however many attempts that takes.

messages.py       what an alert says, and how several become one digest
destinations.py   the webhook, and the services that services.py reaches: Teams, Slack and email
outbox.py         what each destination has still to be sent
problems.py       the problems that are open, such as a scheme that is held back
dispatch.py       recording problems, and delivering what is waiting
failures.py       noticing that a run has failed or was killed
"""
