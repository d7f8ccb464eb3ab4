"""The exception that users see without a traceback."""


class WindAssetsError(Exception):
    """A fault that the user can put right. The message names the file, the place and the remedy."""
