"""The command line.

`arguments.py` and the modules named `*_options.py` declare the commands. Each command is carried out by the module of
its own name, whose `execute` takes the parsed arguments and returns the exit status. `dispatch.py` imports that
module only when the command is chosen, so that no command waits for heavy libraries that it does not use.

Most commands work on a workspace: the folder that holds a firm's settings, its schemes' files and the market data.
Results go to standard output, and progress and problems to standard error.
"""
