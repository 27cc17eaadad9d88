"""The console in Chromium, and a client of the routes that it uses."""
