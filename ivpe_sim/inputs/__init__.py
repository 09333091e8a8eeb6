"""Turns what users type and save into checked values.

`options` parses each option, whether it comes from the command line, a spec or Python.
`polynomials` reads a polynomial from any source, by handing it to `expressions`, to `files`, or to
`libraries` for another library's object. Lists and mappings of coefficients all end in `values`.
A `reading.Reading` travels along, and gathers the field and whatever had to be assumed.
"""
