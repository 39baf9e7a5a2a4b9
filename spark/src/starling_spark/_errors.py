class StarlingError(Exception):
    """A job failed, for the reason given."""


class UsageError(StarlingError, ValueError):
    """A setting, a table or the binary cannot be used."""
