"""The examples in docs/formats.md."""

import json
import re

import pytest

from tests.language.support import hear, jsgf
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "formats.md").read_text("utf-8")


@pytest.mark.parametrize("kind", ["abnf", "ini"])
def test_each_sample_grammar(kind):
    example = rf'```{kind}\n(.*?)```\s+"(.*?)" gives the intent `(\w+)` and the slots\s`(.*?)`'
    text, spoken, intent, slots = re.search(example, MANUAL, re.DOTALL).groups()
    meaning = hear(jsgf(text), spoken.lower())
    assert (meaning.intent, meaning.slots) == (intent, json.loads(slots))
