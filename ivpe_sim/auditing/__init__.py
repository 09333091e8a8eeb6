"""Attacking a verifier to find out whether it is sound and complete.

`audits` runs the steps of `schedule` until one finds a flaw. A step is one of the `attacks`, one of
the `coin_tests` or a test of `rates`. It hands its `exchanges` to the `session`, which plays them
against one of the `targets` and judges each transcript exactly. `shrinking` then makes a wrong
verdict as small as it can, and `causes` says what it could not take away.
"""
