"""What one exchange is made of, and how it is judged.

A case (`cases`) is a setting, and an instance (`instances`) adds a polynomial and some points. An
exchange (`transcripts`) says what the prover will do there: tell the truth, tell the lies of
`tampering`, or break a rule as in `malformed`. Playing it gives a transcript for `judging`.
"""
