"""The running venue: listeners, gateways, journal and admin API."""
