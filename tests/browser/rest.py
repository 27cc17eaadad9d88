"""`support.rest`, under the name by which the tests of limits import it."""

from support.rest import Rest, outcome

__all__ = ["Rest", "outcome"]
