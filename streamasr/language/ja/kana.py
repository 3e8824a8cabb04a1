"""Japanese sounds: kana to morae, and morae to phones."""

import re
import unicodedata

from streamasr.language.word_graph import Pronunciation

# A long vowel is its phone twice, and きゃ is k y a, so rare sounds share the common ones' data.
# A devoiced vowel has no phone of its own: its neighbours already tell the model to expect it.
VOWELS = ("a", "e", "i", "o", "u")
PHONES = tuple(sorted([*VOWELS, *"N b ch cl d f g h j k m n p r s sh t ts w y z".split()]))  # noqa: SIM905

_ROWS = {
    "": "アイウエオ",
    "k": "カキクケコ",
    "g": "ガギグゲゴ",
    "s": "サシスセソ",
    "z": "ザジズゼゾ",
    "t": "タチツテト",
    "d": "ダヂヅデド",
    "n": "ナニヌネノ",
    "h": "ハヒフヘホ",
    "b": "バビブベボ",
    "p": "パピプペポ",
    "m": "マミムメモ",
    "r": "ラリルレロ",
}
_IRREGULAR = (
    "シ sh i,ジ j i,チ ch i,ツ ts u,ヂ j i,ヅ z u,フ f u,ヴ b u,ヤ y a,ユ y u,ヨ y o,ワ w a,ヰ i,"
    "ヱ e,ヲ o,ン N,ッ cl,ァ a,ィ i,ゥ u,ェ e,ォ o,ャ y a,ュ y u,ョ y o,ヮ w a,ヵ k a,ヶ k e"
)
_SOUNDS = {
    letter: (*consonant.split(), vowel)
    for consonant, row in _ROWS.items()
    for letter, vowel in zip(row, "aiueo", strict=True)
} | {entry[0]: tuple(entry.split()[1:]) for entry in _IRREGULAR.split(",")}
_MORA = re.compile(
    "[イキギシジチヂニヒビピミリテデフヴ][ャュョェ]|[ウクグスズツフヴ][ァィェォヮ]|[テデ]ィ|[トドホ]ゥ|."
)
_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_LENGTHENING = {("e", "i"): "e", ("o", "u"): "o"}


def katakana(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_TO_KATAKANA)


def is_reading(text: str) -> bool:
    """Whether the text is katakana that can be spoken."""
    return bool(text.strip("ーッ")) and all(letter in _SOUNDS or letter == "ー" for letter in text)


def morae(reading: str) -> tuple[str, ...]:
    return tuple(_MORA.findall(reading))


def pronunciations(reading: str) -> tuple[Pronunciation, ...]:
    """エイ and オウ are said as long vowels, or as they are spelt."""
    spelt: list[str] = []
    long: list[str] = []
    for mora in morae(reading.strip("ッ")):
        sounds = tuple(spelt[-1:]) if mora == "ー" else _sounds(mora)
        held = _LENGTHENING.get((spelt[-1], sounds[0])) if spelt else None
        long += [held] if held else sounds
        spelt += sounds
    return tuple(dict.fromkeys([tuple(long), tuple(spelt)]))


def _sounds(mora: str) -> Pronunciation:
    if len(mora) == 1:
        return _SOUNDS[mora]
    (*onset, first_vowel), vowel = _SOUNDS[mora[0]], _SOUNDS[mora[1]][-1]
    if first_vowel == "i" or mora[1] in "ャュョ":
        glide = [] if onset in (["sh"], ["j"], ["ch"]) else ["y"]
    else:
        glide = ["w"] if mora[0] in "ウクグ" else []
    return (*onset, *glide, vowel)
