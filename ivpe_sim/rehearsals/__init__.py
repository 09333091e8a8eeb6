"""Running a verifier's real code on coins that we choose, outside any real exchange.

`listed_coins` numbers the ways that a verifier's coins can fall. `copies` makes fresh verifiers and
plays messages to them, and `probing` uses those to find out which coins a verifier draws. Exact
counts build on these three. `rehearsal` offers the same to strategies.
"""
