"""Demos, replays and games: real exchanges, told to a student.

`demos` plays an exchange in a setting from `examples`. A `Story` sets its transcript beside the
truth, which only the audience knows, and `odds` adds how often a lie could pass. `opening`,
`exchange`, `rounds` and `verdict` put a story into words, as the `scenes` that both `terminal` and
`page` draw. In `play`, a student takes the place of one party and hears the same scenes.
"""
