"""A recognizer's models and lexicons, by language. All but the config's load when first needed."""

import dataclasses
import threading
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.model_dir import bundled_ngrams
from streamasr.audio import RATE
from streamasr.config import BankConfig, Config
from streamasr.engine.bank.spec import expand_patterns
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.engine.resources import RecognizerResources
from streamasr.language.dictation import Dictation
from streamasr.language.languages import language_named
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.language.loading import with_day_first


class LoadedLanguage(NamedTuple):
    resources: RecognizerResources
    lexicon: Lexicon


class Languages:
    """Thread-safe. `home` is the config's language, which alone has the workers."""

    def __init__(self, config: Config) -> None:
        self._config, self._loading = config, threading.Lock()
        self.home = _load(config)
        self._loaded = {config.language: self.home}

    def get(self, code: str | None) -> LoadedLanguage:
        if found := self._loaded.get(self._config.language if code is None else code):
            return found
        language = language_named(str(code)).code
        with self._loading:
            if language not in self._loaded:
                self._loaded[language] = _load(self._guest_config(language))
                self._loaded[language].resources.bank.is_scheduled = False
        return self._loaded[language]

    def close(self) -> None:
        for loaded in list(self._loaded.values()):
            loaded.resources.bank.close()

    def _guest_config(self, language: str) -> Config:
        """The bundled model in this process, without the files that were made for the other."""
        config, plain = self._config, Config()
        is_usable = _streams(config.bank) <= _streams(plain.bank)  # every bundled model has these
        bank = dataclasses.replace(config.bank if is_usable else plain.bank, workers=0)
        own = ("model", "lexicon", "site", "profile", "profiles", "dictation", "at_hmm")
        defaults = {name: getattr(plain, name) for name in own}
        return dataclasses.replace(config, language=language, bank=bank, **defaults)


def _streams(bank: BankConfig) -> set[str]:
    return {stream for stream, *_ in expand_patterns(bank.decoders)}


def _load(config: Config) -> LoadedLanguage:
    resources, dictation = RecognizerResources(config), config.dictation
    try:
        ngrams = dictation.language_model or bundled_ngrams(config.language)
        vocabulary = Dictation(ngrams, dictation.phrases, dictation.boost).vocabulary
        lexicon = resources.lexicon.with_vocabulary(vocabulary)
        if config.lexicon:
            lexicon = lexicon.with_file(config.lexicon)
        # Loads the kernels now, while the workers load theirs.
        silence = AudioBuffer()
        silence.append(np.zeros(RATE, np.float32))
        resources.front_end.start().push(silence.spans(0, silence.end))
        lexicon.guess("streamasr")
    except BaseException:
        resources.bank.close()
        raise
    return LoadedLanguage(resources, with_day_first(lexicon) if config.day_first else lexicon)
