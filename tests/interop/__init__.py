"""Other vendors' clients, and what the tests of security share."""
