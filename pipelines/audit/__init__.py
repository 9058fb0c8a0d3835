"""What an auditor asks of published figures: where they came from, why they changed, and whether they still hold.

    trace.py, forwards.py, member.py    `fundline trace`: what a figure rests on, what rests on it, a member's part
    restatement.py                      `fundline diff`: what changed between two runs, and why
    verifying.py                        `fundline verify`: whether the archived inputs still give every figure
    sign_off.py, pack.py                signing a month off, and packing it for an auditor

All work from the store and the reports, and need none of the user's input files.
"""
