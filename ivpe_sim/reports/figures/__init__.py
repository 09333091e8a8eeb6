"""Draws an experiment's results with Matplotlib.

`factors` finds what differs between the cells, and `series` groups them into panels and lines. A
`studies.Study` holds that arrangement for all figures, which `catalogue` offers by name. They are
drawn by `sweeps` (rates along a setting), `rows` (a rate in each row), `caught` and `network`, with
the help of `marks`, `scales`, `captions` and `layout`.

Matplotlib's settings belong to the user. We never change them, and we do not rely on them: `style`
and `marks.line` give every artist its look explicitly.
"""
