"""Reads a polynomial from a file's text.

`forms` tells whether the text is JSON (`json_objects`), a list in brackets (`lists`), an expression
or a spreadsheet. For a spreadsheet, `headers` finds the lines above the data, `grids` cuts the rest
into cells, and `spreadsheets` decides what each column means.

The numbers decide how a file is read. Words in a title or a comment can add a warning, but they
refuse a file only if they state the order of its coefficients and nothing else (`order`).
"""
