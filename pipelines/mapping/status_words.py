"""The words and abbreviations in which administrators write a member's status and sex.

Only those with one meaning are here. "D" may be deferred, dependant or deceased, so member_codes.py judges it from the
members who have it.
"""

import re

# The first pattern that fits wins, so "deferred pensioner" is deferred and "widow's pension" is a dependant's.
_STATUS_WORDS = {
    "died": r"dead|died|deceased|deaths?|decd",
    "exited": r"transferred( out)?|transfer out|tv out|refund(ed)?|no (further )?liability"
    r"|(fully|trivially) commuted|(full|triv|trivial) comm(utation)?",
    "dependant": r"depend[ae]nts?|deps?|spouses?|sps|widow(er)?s?|wid|child(ren)?|orphans?|survivors?|reversionary",
    "deferred": r"deferreds?|defs?|defd|preserveds?|pres|paid up|(terminated )?vested",
    "active": r"actives?|act|contributing|contributors?|in service|employed",
    "pensioner": r"pensioners?|pens?|pnr|retired|retirees?|ret|in payment|pip|annuitants?",
}
_UNCLEAR = re.compile(
    r"\b(non|not|in ?active|ex|former|suspended|pending|opted|only|and|or"
    r"|contingent|potential|future|postponed|left|ceased|stopped)\b"
)
_SEXES = {
    **dict.fromkeys(("m", "male", "man", "men", "mr", "masculine"), "M"),
    **dict.fromkeys(("f", "female", "fem", "w", "woman", "women", "mrs", "ms", "miss", "feminine"), "F"),
}


def status_named(text: str) -> str | None:
    """The status that a code, a sheet's name or an entry in a key spells out, if it spells out just one."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("&", " and ").lower()))
    if _UNCLEAR.search(words):
        return None
    named = [status for status, pattern in _STATUS_WORDS.items() if re.search(rf"\b({pattern})\b", words)]
    if named[:2] == ["died", "dependant"] or {"deferred", "active"} <= {*named}:  # such as "spouse of deceased"
        return None
    return named[0] if named else None


def sex_named(text: str) -> str | None:
    """The sex, as M or F, that a code or a title such as "Mrs" shows, if any."""
    return _SEXES.get(text.strip(" .").lower())
