"""Choosing η, c and m, and saying what each choice costs.

`choosing` makes the choices. Its `Search` tries every whole number of challenges, for `plan` and
`init`. `choose` looks only at a short list, for the commands whose results come from a seed.
`planner` is the public function `plan`, and `plans` holds what it returns and how that prints.
"""
