"""Where the syllables of aligned speech end."""

import itertools

import numpy as np

from streamasr.util.arrays import Flags


def syllable_ends(is_vowel: Flags, starts_word: Flags) -> Flags:
    """Whether each phone ends a syllable.

    A single consonant between two vowels begins the next syllable. Of several, the first ends the
    previous syllable.
    """
    ends = np.append(starts_word[1:], True).astype(bool)
    for vowel, following in itertools.pairwise(np.flatnonzero(is_vowel)):
        if not ends[vowel:following].any():
            ends[vowel + (following - vowel > 2)] = True
    return ends
