"""Invented UK schemes with seeded random rules and members, valued by Fundline and by following each member.

    rules       each rule, as a change to a plain scheme
    extract     members to suit the rules, many of them awkward
    facts       the tables and the market's history
    comparison  the two valuations

To run more seeds than the tests do, or to look into one, run these in `tests/`:

    python -m support.uk_cases 0 200                        # seeds 0 to 199
    python -m support.uk_cases 17 --show                    # one seed's settings and members
    python -m support.uk_cases 17 --member 5 --shrink       # the fewest of its rules with which that member differs
    python -m support.uk_cases 0 20 --rules gmp,retire_at   # only those rules
"""
