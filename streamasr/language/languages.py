"""The language packs: all that lexicons, grammars and training need to know of a language."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field

from streamasr.errors import ConfigError
from streamasr.language.en import normalize as en_normalize
from streamasr.language.en import phones as en_phones
from streamasr.language.en import request_words as en_request_words
from streamasr.language.en import rules as en_rules
from streamasr.language.en import variants as en_variants
from streamasr.language.en import word_classes as en_word_classes
from streamasr.language.forms import FormWords
from streamasr.language.ja import kana, ruby
from streamasr.language.ja import normalize as ja_normalize
from streamasr.language.ja import numbers as ja_numbers
from streamasr.language.ja import request_words as ja_request_words
from streamasr.language.ja import rules as ja_rules
from streamasr.language.ja import word_classes as ja_word_classes
from streamasr.language.request_words import RequestWords
from streamasr.language.syntax.rules import Module, Reading
from streamasr.language.word_classes import WordClasses
from streamasr.language.word_graph import Accent, Pronouncer, Pronunciation


@dataclass(frozen=True)
class Language:
    """Each `Pronouncer` that a function is given finds listed words: the user's or the model's."""

    code: str
    phones: tuple[str, ...]
    vowels: tuple[str, ...]
    # A written token's readings, the plainest first. The container holds the user's headwords.
    readings: Callable[[str, Pronouncer, Container[str]], tuple[Reading, ...]]
    # The spoken words of a transcript.
    transcript_words: Callable[[str, Pronouncer], list[str]]
    # The form under which a written word is listed in a user's lexicon.
    headword: Callable[[str], str]
    # A spoken word's pronunciations.
    look_up: Callable[[str, Pronouncer], tuple[Pronunciation, ...]]
    # What an entry of a user's lexicon stands for; nothing if it is a respelling in words.
    parse_sounds: Callable[[Sequence[str]], tuple[Pronunciation, ...]]
    builtin_rules: Callable[..., Module]  # it may be told that the day comes first in a date
    # The pronunciations of a word that `look_up` lacks. It is given G2P, then the lexicon.
    guess: Callable[[str, Pronouncer, Pronouncer], tuple[Pronunciation, ...]] = lambda *_: ()
    # A pronunciation in an accent so common that every grammar should allow it.
    in_other_accent: Callable[[Pronunciation], Pronunciation] = tuple
    # The encoding in which files were saved before Unicode, if it is not the Western one.
    # What stands between the words of a result.
    separator: str = " "
    # A token or a spoken word, as results show it.
    shown: Callable[[str], str] = str
    # Whether two tokens in a row are read as one.
    binds: Callable[[str, str], bool] = lambda *_: False
    # In nats, for each reading of a token but its first.
    other_reading_cost: float = 0.0
    accent: Callable[[str], Accent | None] = lambda _: None
    # The phones that end a mora, in a language with pitch accent.
    mora_ends: tuple[str, ...] = ()
    # Which words are harmless outside a grammar, and which change the meaning of a request.
    word_classes: WordClasses = field(default_factory=WordClasses)
    # How people ask for a catalog's items. Without it, the language has no catalogs.
    request_words: RequestWords | None = None
    has_geminates: bool = False  # long consonants, whose closures sound like pauses
    # The parts of `<digits:4>` and the like. Without it, the language has no such rules.
    form_words: Callable[[], FormWords] | None = None


ENGLISH = Language(
    code="en",
    phones=en_phones.PHONES,
    vowels=en_phones.VOWELS,
    readings=en_phones.token_readings,
    transcript_words=lambda text, _: en_phones.transcript_words(text),
    headword=en_normalize.headword,
    look_up=en_phones.look_up,
    parse_sounds=en_phones.parse_phones,
    builtin_rules=en_rules.builtin_rules,
    guess=en_phones.guess,
    in_other_accent=en_variants.with_merged_vowels,
    word_classes=en_word_classes.WORD_CLASSES,
    request_words=en_request_words.REQUEST_WORDS,
    form_words=en_rules.form_words,
)
JAPANESE = Language(
    code="ja",
    phones=kana.PHONES,
    vowels=kana.VOWELS,
    readings=ja_normalize.readings,
    transcript_words=ja_normalize.transcript_words,
    headword=ja_normalize.headword,
    look_up=ja_normalize.look_up,
    parse_sounds=ja_normalize.parse_sounds,
    builtin_rules=ja_rules.builtin_rules,
    separator="",
    shown=ruby.without_ruby,
    binds=ja_numbers.counts,
    other_reading_cost=2.0,
    accent=ruby.accent,
    mora_ends=(*kana.VOWELS, "N", "cl"),
    has_geminates=True,
    word_classes=ja_word_classes.WORD_CLASSES,
    request_words=ja_request_words.REQUEST_WORDS,
    form_words=ja_rules.form_words,
)
LANGUAGES = {language.code: language for language in (ENGLISH, JAPANESE)}


def language_named(code: str) -> Language:
    if code not in LANGUAGES:
        raise ConfigError(f"there is no language {code!r}: use {' or '.join(LANGUAGES)}")
    return LANGUAGES[code]
