"""Words: lexicons, G2P and grammars, to a word graph."""
