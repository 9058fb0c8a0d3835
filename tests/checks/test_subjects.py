import ast
import re

import pytest

from fundline.checks.findings import Finding
from fundline.checks.subjects import OPENING_VERBS, sentence
from support.workspaces import REPOSITORY

# The words that open a problem and end like a verb, but are its subject or begin it.
NOT_VERBS = {
    *("actives", "assets", "benefits", "columns", "dependants", "hedges", "members", "months", "pensioners"),
    *("pensions", "schemes", "stress", "this", "transfers"),
}


@pytest.mark.parametrize(
    ("problem", "place", "expected"),
    [
        ("is blank", {"column": "date_of_birth", "rows": (4,)}, "In one row, the date of birth is blank."),
        (
            "is nil",
            {"column": "B", "rows": (4, 5), "count": 1200},
            "In each of 1,200 rows, the value in column B is nil.",
        ),
        ("is missing", {"check": "presumed_dead", "rows": (4,), "count": 43}, "Each of 43 pensioners is missing."),
        ("is a total", {"rows": (4,)}, "One row is a total."),
        ("is missing", {"column": "sex"}, "The column sex is missing."),
        ("holds no table", {"sheet": "Notes"}, "The sheet Notes holds no table."),
        ("cannot be read", {}, "The file cannot be read."),
        ("holds no extract", {"file": "schemes/one/members"}, "The folder holds no extract."),
        ("has no basis", {"file": "schemes/one"}, "The scheme has no basis."),
        ("is false", {"file": "scheme.toml", "column": "a.b"}, "The setting a.b is false."),
        ("the member is over 105", {"column": "date_of_birth", "rows": (4,)}, "The member is over 105."),
        ("benefits.increase_date is not set", {}, "benefits.increase_date is not set."),
    ],
)
def test_a_finding_is_a_sentence_with_a_subject(problem, place, expected):
    finding = Finding(problem, "Mend it.", **{"file": "members.csv", "values": ("secret",)} | place)
    assert sentence(finding) == expected


def problems_in(path):
    """The text that is given as a problem anywhere in a source file."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Finding":
            yield from node.args[:1]
        is_keyword = isinstance(node, ast.keyword) and node.arg == "problem"
        if is_keyword or (isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "problem"):
            yield node.value


def test_every_verb_that_opens_a_problem_is_known():
    paths = [path for folder in ("checks", "pipelines") for path in (REPOSITORY / folder).rglob("*.py")]
    texts = [ast.unparse(problem) for path in paths for problem in problems_in(path)]
    openings = {found[1] for text in texts if (found := re.match(r"f?['\"]([a-z]+s|[a-z]+ould) ", text))}
    assert {"is", "has", "would"} <= openings
    assert openings - OPENING_VERBS - NOT_VERBS == set()
