"""Accounts for the columns of a sheet of members that have been given no meaning.

A column of names or addresses is simply ignored. A column of amounts is never ignored without a doubt that gives its
total, and is left open if it could be a pension or the salary.
"""

from fundline.pipelines.mapping.member_columns import OUT_OF_DATE, MemberColumns
from fundline.pipelines.mapping.member_pensions import NOT_A_PENSION, PENSION, SMALLEST_AMOUNT
from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.status_words import status_named
from fundline.pipelines.mapping.survey import Column
from fundline.pipelines.readers.usual_headings import PART_TIME

_IGNORE = ("ignore",)
_OF_DEATH = r"death|died|deceased|\bdod\b"
_OF_LUMP_SUMS = r"lump|cash|\b(pcls|ls|avcs?)\b"
_OF_RULES = (
    r"section|categ|scheme|\b(tier|fte)\b|part time|hours|retire|\b(nr[ad]|npa)\b"
    r"|insur|marri|marital|guarant|ceas|\bend"
)
_OF_LABELS = r"\b(no|id|ref|age|number|zip|tel)\b|year of|code|phone|mobile"
_NEVER_A_PENSION = r"lump|cash|fund|contrib|salar|sal\b|transfer value"  # even in a heading that speaks of a pension
_PENSIONABLE_PAY = r"\bpens?(ionable)? (sal|pay|earn)"


def propose_leftovers(columns: MemberColumns) -> bool:
    """Proposes what to do with each column that has no meaning. Returns whether any of them could be a pension."""
    proposal = columns.proposal
    filled = [column for column in columns.spare if column.is_filled.any()]
    amounts = [column for column in filled if _holds_amounts(column)]
    unexplained = [column for column in amounts if not _is_explained(column)]
    for column in amounts:
        if column in unexplained:
            reason = f"Ask what {column.in_total} is. If it is a pension or the salary, name it under columns instead."
            proposal.leave_open(reason, _IGNORE, column.name, ask=f"What are the amounts in {column.name}?")
        elif column.says(_OF_LUMP_SUMS):
            reason = f"{column.in_total} is not valued. If the scheme still owes it, the liability will be too low."
            proposal.doubt(reason, _IGNORE, column.name)
        else:
            reason = f"By its heading, {column.in_total} is neither a pension nor the pensionable salary."
            proposal.doubt(reason, _IGNORE, column.name)

    queried = [column for column in filled if column not in amounts and _query(proposal, column)]
    if harmless := [column.name for column in columns.spare if column not in (*amounts, *queried)]:
        proposal.sure("These hold no amounts, and no valuation needs them.", _IGNORE, harmless)
    return bool(unexplained)


def _holds_amounts(column: Column) -> bool:
    if not column.holds_numbers or (column.says(_OF_RULES) and column.largest <= 100):  # such as a retirement age
        return False
    if column.says(PART_TIME.pattern) and column.largest <= 100:
        return False
    is_label = column.says(_OF_LABELS) and column.mostly_matches(r"^[\d +()-]+$")
    is_large = column.largest >= SMALLEST_AMOUNT
    return is_large and (not is_label or (column.says(PENSION) and not column.says(r"\b(no|id|ref|age|number)$")))


def _is_explained(column: Column) -> bool:
    """Whether a heading shows that its amounts are neither a pension nor the pensionable salary."""
    if column.says("increase"):  # it may have to be added to a basic pension
        return False
    if column.says(OUT_OF_DATE):
        return True
    if column.says(_PENSIONABLE_PAY) or (column.says(PENSION) and not column.says(_NEVER_A_PENSION)):
        return False
    return column.says(rf"{NOT_A_PENSION}|\bpay\b")


def _query(proposal: Proposal, column: Column) -> bool:
    """Remarks on a column of words, dates or small numbers that could matter. Returns whether it is one."""
    name = quoted(column.name)
    statuses = {status_named(code) for code in column.codes} & {"dependant", "died", "exited"}
    is_all_no = bool(column.codes) and {code.lower() for code in column.codes} <= {"n", "no"}
    if column.states_units:
        proposal.sure(f"{name} may give the amounts' units, and is read for those.")
    elif column.says(PART_TIME.pattern):
        proposal.doubt(f"{name} may show who is part time. If any active is, the findings below give the settings.")
    elif column.says(_OF_DEATH) and not is_all_no:
        reason = f"{name} speaks of deaths. A member is valued unless their status is mapped to died."
        proposal.leave_open(reason, _IGNORE, column.name, ask=f"Are members with a {column.name} still valued?")
    elif statuses and not column.says("name|marital|address|relation"):
        reason = f"{name} seems to mark some members as {' or '.join(sorted(map(str, statuses)))}."
        proposal.leave_open(reason, _IGNORE, column.name, ask=f"Does the status already allow for {column.name}?")
    elif column.says(_OF_RULES) and not column.says(r"name|\b(no|id|ref)\b"):
        proposal.doubt(f"{name} may bear on the benefits, and is not used.", _IGNORE, column.name)
    elif column.holds_numbers and not column.says(_OF_LABELS):
        proposal.doubt(f"{column.in_total} has only small numbers, and is not used.", _IGNORE, column.name)
    else:
        return False
    return True
