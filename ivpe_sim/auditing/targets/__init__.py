"""The kinds of verifier that can be audited, each behind the interface of `target.Target`.

`classes` calls a subclass of `Verifier`, and `tcp` talks to a client program. Both exchange the
frames of the wire, through `wire`. `stdio` exchanges lines of JSON with a program instead.
`programs` starts and ends the programs.
"""
