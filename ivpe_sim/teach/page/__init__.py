"""The offline page: what Python works out for it, and in `assets` what the browser runs.

`document` puts it together. Part 1 plays back `recordings` of the real exchanges in `branches`, and
part 4 those in `timelines`. Parts 2 and 3 run `assets/protocol.js`, in the settings of `practice`.
"""
