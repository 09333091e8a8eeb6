"""Delegation between processes.

`building` is `init`, which writes the verifier's table to one of the `table_files`. After that,
`serving` needs only the polynomial, and `querying` only the table.
"""
