"""An experiment's results, as users receive them.

`results` holds a `CellResult` for each cell, and shows them in the terminal (`terminal_table`, or
`mark_sheet` for a folder), in HTML (`tables`), as data (`exports`, `data_frames`) or as `figures`.
`summary` and `caveats` supply the words that these share, and `files` writes any of them to disk.
"""
