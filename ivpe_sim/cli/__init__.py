"""The `ivpe` command.

Each command is a module that declares its options, hands their text to the library and prints the
result. `main` gathers the commands and turns errors into exit statuses. `arguments` points out
common slips, `options` has the shared options, and `terminal` prints. A command imports the library
only when it runs, so that `--help` is quick.
"""
