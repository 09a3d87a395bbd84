"""Logins that heartbeat, reconnect and keep their place: what every client stands on."""
