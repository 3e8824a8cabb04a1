"""Faults in what a user gave us. Each message is one line that names the cause and the remedy."""


class StreamasrError(Exception):
    """The root of every error that streamasr raises on purpose."""


class AudioError(StreamasrError):
    """A file, device or array that cannot be used as audio."""


class ConfigError(StreamasrError):
    """A setting that is unknown, or has a value it cannot take."""


class GrammarError(StreamasrError):
    """A grammar, word list or lexicon that cannot be compiled."""


class ManifestError(StreamasrError):
    """A list of recordings that cannot be trained or scored on."""


class ModelError(StreamasrError):
    """A model folder that is missing, damaged or from a later release."""


class DaemonError(StreamasrError):
    """A daemon that cannot start, does not answer, or refused a request."""
