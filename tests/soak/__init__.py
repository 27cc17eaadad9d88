"""A server among faulty devices and clients. `docs/reliability.md` says what is checked."""
