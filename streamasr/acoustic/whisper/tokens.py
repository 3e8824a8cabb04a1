"""Whisper's tokens, and which of them differ only in ways that speech does not show."""

from pathlib import Path

import tokenizers

_SPACE = "Ġ"  # how byte-level tokens write one
_COMMAS = (",", "-", " -", ";", ":", "、", " ")
_FULL_STOPS = (".", "!", "?", "...", "。", "…")
_UNSPACED = {"ja"}


class Tokens:
    def __init__(self, path: Path, language: str) -> None:
        try:
            self._tokenizer = tokenizers.Tokenizer.from_str(path.read_text("utf-8")).compile()
        except OSError:
            raise
        except Exception as error:  # the library has no class of its own
            raise ValueError(f"{path.name}: {error}") from error
        self.count = self._tokenizer.get_vocab_size()
        names = ("startoftranscript", language, "transcribe", "notimestamps")
        self.prompt = [self._special(name) for name in names]
        self.end = self._special("endoftext")  # every later token is special too
        self._opening = "" if language in _UNSPACED else " "
        self.commas, self.full_stops = self._single(_COMMAS), self._single(_FULL_STOPS)
        self.full_stop = self._ids("。" if language in _UNSPACED else ".")

    def _special(self, name: str) -> int:
        token: int | None = self._tokenizer.token_to_id(f"<|{name}|>")
        if token is None:
            raise ValueError(f"its tokenizer lacks <|{name}|>")
        return token

    def _ids(self, text: str) -> list[int]:
        # A phrase that looks like a special token is still only text.
        return self._tokenizer.encode(
            text, add_special_tokens=False, encode_special_tokens=True
        ).ids

    def _single(self, marks: tuple[str, ...]) -> list[int]:
        return [ids[0] for ids in map(self._ids, marks) if len(ids) == 1]

    def of(self, sentence: str) -> list[int]:
        return self._ids(self._opening + sentence)

    def text(self, tokens: list[int]) -> str:
        return str(self._tokenizer.decode(tokens))

    def begins_word(self, token: int) -> bool:
        return str(self._tokenizer.id_to_token(token)).startswith(_SPACE)

    def in_any_case(self, token: int) -> tuple[int, ...]:
        written = str(self._tokenizer.id_to_token(token))
        letters = written.removeprefix(_SPACE)
        if not letters.isascii():
            return (token,)
        space = written.removesuffix(letters)
        forms = (letters, letters.lower(), letters.capitalize(), letters.upper())
        found = {self._tokenizer.token_to_id(space + form) for form in forms}
        return tuple(sorted(each for each in found if each is not None))
