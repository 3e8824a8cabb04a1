"""The keys and types of a catalog file, from which its JSON Schema is generated."""

from typing import Annotated, Any, NotRequired, TypedDict

from annotated_types import Len
from pydantic import AfterValidator, Field, with_config

from streamasr.language.limits import (
    MAX_KINDS,
    MAX_PHRASE_LENGTH,
    MAX_PHRASES,
    MAX_SLOTS,
    MAX_WORD_LENGTH,
)


def _check_length(text: str) -> str:
    if len(text) > MAX_PHRASE_LENGTH or max(map(len, text.split()), default=0) > MAX_WORD_LENGTH:
        raise ValueError(
            f"is too long: a text may have {MAX_PHRASE_LENGTH} characters, and a word"
            f" {MAX_WORD_LENGTH}"
        )
    return text


type Text = Annotated[str, Field(pattern=r"\S"), AfterValidator(_check_length)]
type Phrases = Text | Annotated[list[Text], Len(0, MAX_PHRASES)] | None
type ValueList = (
    Annotated[dict[Text, Phrases], Len(0, MAX_PHRASES)]
    | Annotated[list[Text | EntryTable], Len(0, MAX_PHRASES)]
)


class EntryTable(TypedDict):
    value: Text | int
    say: NotRequired[Phrases]


class SlotTable(TypedDict, total=False):
    list: Text
    head: bool
    many: bool
    required: bool
    after: Phrases


class KindTable(TypedDict, total=False):
    names: Phrases
    slots: Annotated[dict[Text, SlotTable], Len(0, MAX_SLOTS)]


class ListsTable(TypedDict):
    lists: dict[Text, ValueList]


# The functional form allows the key "$schema". `data` is the shop's own.
CatalogFile = TypedDict(
    "CatalogFile",
    {
        "kinds": Annotated[dict[Text, KindTable], Len(1, MAX_KINDS)],
        "lists": NotRequired[dict[Text, ValueList]],
        "name": NotRequired[Text],
        "data": NotRequired[Any],
        "$schema": NotRequired[Any],
    },
)
with_config(extra="forbid")(CatalogFile)
