"""A refusal advises no value that is set already, and every value that it advises works."""

import random
import re

import numpy as np
import pytest

from tests.support.files import PRICES, RETURNS, read
from trackfolio.data.errors import InputError
from trackfolio.readers import ReadOptions

CHOICES = {
    name: schema.get("anyOf", [schema])[0].get("enum", [])
    for name, schema in ReadOptions.model_json_schema()["properties"].items()
}


def advised(message):
    """Each set of options that a message proposes."""
    if pair := re.findall(r"`(\w+)=(\w+)`", message):
        return [dict(pair)]
    return [
        {option: word}
        for option, rest in re.findall(r"`(\w+)` to ([^`.]*)", message)
        for word in re.findall(r"\w+", rest)
        if word in CHOICES[option]
    ]


def refusal(text, options):
    try:
        read(text, **options)
    except InputError as error:
        return error
    return None


def check(text, options):
    """Follow all the advice, to its end. Returns how many pieces of it were followed."""
    error = refusal(text, options)
    followed = 0
    for change in advised(str(error or "")):
        context = f"{error} | {options} + {change}\n{text}"
        assert not change.items() <= options.items(), context
        assert not any(f"Set `{name}`" in str(error) for name in options), context
        # Another fault may come to light, but not one about the same options.
        after = refusal(text, options | change)
        related = ("missing", "missing_edges") if "missing" in error.field else tuple(change)
        assert after is None or after.field not in related, f"{after} after {context}"
        followed += 1 + (check(text, options | change) if after else 0)
    return followed


@pytest.mark.parametrize("table", [PRICES, RETURNS], ids=["prices", "returns"])
def test_advice_on_gaps(table):
    rng = random.Random(0)
    followed = 0
    for _ in range(40):
        frame = table.iloc[:6].copy()
        for _ in range(rng.randint(1, 3)):
            first = rng.choice([0, rng.randrange(6)])
            frame.iloc[first : first + rng.choice([1, 1, 2, 6]), rng.randrange(4)] = np.nan
        options = {
            "benchmark": "SPX",
            "missing": rng.choice([None, *CHOICES["missing"][1:]]),
            "missing_edges": rng.choice([None, None, *CHOICES["missing_edges"]]),
            "start": rng.choice([None, None, "2024-01-05"]),
        }
        followed += check(frame.to_csv(), {name: value for name, value in options.items() if value})
    assert followed > 10


def test_advice_on_what_the_numbers_are():
    few = RETURNS[:8]
    frames = [few * 100, few * 9000, few.abs(), few.abs() * 50, few.abs() + 1, PRICES[:8]]
    settings = [{}, {"values": "returns"}, {"unit": "percent"}, {"unit": "fraction"}]
    assert sum(check(f.to_csv(), options) for f in frames for options in settings) > 10
