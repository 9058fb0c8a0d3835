"""The UK's rules, alone and in random combinations, against following each member on the calendar.

The limits are 0.1% in total and 0.5% for any member under 90, and 0.5% for the cost of a year's accrual.
`support/uk_cases` says how to run more seeds.
"""

import pytest

from support.uk_cases.comparison import compare
from support.uk_cases.extract import members_of
from support.uk_cases.rules import RULES, random_rules, scheme_with


def check(folder, rules, seed):
    scheme = scheme_with(rules, seed)
    faults = compare(folder, scheme, members_of(scheme, seed)).faults()
    command = f"python -m support.uk_cases {seed} --rules {','.join(scheme.rules)} --show"
    assert not faults, "\n".join([command, *faults])


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(tmp_path, rule):
    check(tmp_path, [rule], seed=sum(rule.encode()))


@pytest.mark.parametrize("seed", range(12))
def test_rules_in_combination(tmp_path, seed):
    check(tmp_path, random_rules(seed), seed)


@pytest.mark.parametrize("seed", range(12, 16))
def test_ppf_level_benefits_under_rules_in_combination(tmp_path, seed):
    check(tmp_path, [*random_rules(seed), "ppf"], seed)
