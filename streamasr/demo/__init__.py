"""Sample kiosks: each language's grammar, and an order spoken by a synthetic voice."""

from pathlib import Path
from typing import NamedTuple

GRAMMAR = Path(__file__).with_name("coffee.jsgf")
CLIP = Path(__file__).with_name("synthetic-order.flac")
CLIP_TEXT = "can I have a large cappuccino with soy milk"


class Sample(NamedTuple):
    grammar: Path
    clip: Path
    clip_text: str
    other_texts: tuple[str, str]


SAMPLES = {
    "en": Sample(GRAMMAR, CLIP, CLIP_TEXT, ("two flat whites to go", "cancel my order")),
    "ja": Sample(
        GRAMMAR.with_name("tickets.jsgf"),
        CLIP.with_name("synthetic-tickets.flac"),
        "横浜まで往復で2枚ください",
        ("1000円チャージ", "取り消し"),
    ),
}
