"""Connections: sockets, logins, heartbeats and the delivery of each port's stream."""
