"""One exchange, from settings to a result.

`settings` checks the options that several commands share, and `keywords` makes them the arguments
of a public function. `defaults` fills in what was left out, and `setup` does each party's one-time
work. `runs` then plays the exchange, and gives one of the `results`. A `transcript` records it in
plain integers, and `stages` names the slow steps for a progress bar.
"""
