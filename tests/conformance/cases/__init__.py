"""One module per family, named like its model's module, with:

keywords: a Hypothesis strategy of valid keywords, small enough to solve at once.
BOUNDARIES: {name: keywords} at the edges of what is valid.
INVALID: [(keywords, a pattern that the error must match)].
"""
