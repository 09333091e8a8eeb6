"""Experiments: many trials of strategies against a verifier, and what they show.

`specs` spreads an experiment's options into settings, and `preparing` pairs each with a strategy to
make a cell. `runner` plays each cell in `blocks`, here or on `workers`, and `stored` keeps finished
blocks in a file. `verdicts` turns the counts into rates. Whenever a method rests on a property of
a strategy or a verifier, such as that trials are independent, it asks `traits`. `marking` does all
of this in a separate process for each file of a folder, and `experiments` ties the parts together.
"""
