"""One gateway per protocol: messages to commands, and events to messages. No sockets."""
