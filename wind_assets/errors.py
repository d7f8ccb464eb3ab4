"""The exceptions that users see without a traceback."""


class WindAssetsError(Exception):
    """A fault that the user can put right. The message names the file, the place and the remedy."""


class ArgumentError(WindAssetsError):
    """Arguments that are incomplete, out of range or at odds. The command line exits with status 2."""
