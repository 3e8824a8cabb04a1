"""Second passes over the n-best list of a finished utterance."""
