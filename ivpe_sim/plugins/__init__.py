"""Finding the strategies and verifiers that users name.

`loading` turns a name, a class or an instance into a `Plugin`, which can be stored and sent to
workers. It looks among our own (`library`, `variants` and `gallery`) and in users' files
(`source_files`). A plug-in that the user names is trusted, and runs in the caller's process. The
files of a folder are only listed here, and `lab.marking` gives each a process of its own.
"""
