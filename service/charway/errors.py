"""The error shared by everything that reads what a user wrote."""


class InputError(ValueError):
    """A file or an option cannot be used. The message names the cause and, if known, the cure."""
