"""One exception is shown to users without a traceback."""


class WindAssetsError(Exception):
    """Something the user can put right. The message names the file, the place and the remedy."""
