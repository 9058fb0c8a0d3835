"""Invented members, and the invented tables and past prices on which they are valued. Nothing here needs a pipeline."""

import random
from datetime import date, timedelta

import numpy as np
import polars as pl

from fundline.models.dates import month_ends
from support import every_rule, reference

AT = date(2021, 12, 31)
SERVICE = {
    age: (0.12 if age < 35 else 0.04 if age < 55 else 0, 0.0001 * (age - 18), 0.05 * (age >= 55), 0.3 * (age == 60))
    for age in range(20, 65)
}
SCALE = {20: 100, 35: 150, 50: 175}
PAST_MONTHS = month_ends(date(1989, 12, 31), AT)
PAST_TIMES = (np.arange(len(PAST_MONTHS)) - len(PAST_MONTHS) + 1) / 12
# Invented. Prices rose slowly and then fast, so a cap bites for some leavers and not for others.
PAST_LOGS = {
    "rpi": np.interp(PAST_TIMES, [-32, -12, -3, 0], [-0.95, -0.35, -0.2, 0]),
    "cpi": np.interp(PAST_TIMES, [-32, -12, -2, 0], [-0.7, -0.27, -0.13, 0]),
}


def aged(age, status="pensioner", sex="M", **more):
    born = date(AT.year - int(age), 12, 31) - timedelta(round(age % 1 * 365))
    return {"status": status, "sex": sex, "date_of_birth": born, **more}


def invented(each=6, tranches=("main",), seed=1, statuses=("active", "deferred", "pensioner", "dependant"), more=None):
    """`more` gives a member's further columns, from the member, their age and a source of chance."""
    chance, members = random.Random(seed), []
    for status in statuses:
        for number in range(each):
            youngest, oldest = (26, 66) if status in ("active", "deferred") else (60, 90)
            age = youngest + (oldest - youngest) * (number + chance.random()) / each
            member = aged(age, status, "MF"[number % 2])
            if status == "active":
                member |= {"salary": chance.uniform(2e4, 8e4), "date_joined": AT - timedelta((age - 22) * 200)}
            member |= {f"pension_{name}": chance.uniform(500, 6000) for name in tranches}
            members.append(member | (more(member, age, chance) if more else {}))
    return members


def frame(members):
    return pl.DataFrame(members, infer_schema_length=None).with_columns(member_id=pl.int_range(pl.len()).cast(str))


def world(demographics=None, **changes):
    people = demographics or {}
    tables = {"M": reference.MEN, "F": reference.WOMEN}
    mortality = {sex: lambda age, year, q=q: 1 if age >= 120 else q[max(age, 20)] for sex, q in tables.items()}
    return every_rule.World(
        **{
            "at": AT,
            "mortality": mortality,
            "past": {
                name: lambda time, logs=logs: np.exp(np.interp(time, PAST_TIMES, logs))
                for name, logs in PAST_LOGS.items()
            },
            "service": SERVICE if "service_table" in people else {},
            "scale": (lambda age: np.interp(age, list(SCALE), list(SCALE.values())))
            if "salary_scale" in people
            else None,
            "commuted": people.get("proportion_commuted", 0),
        }
        | changes
    )
