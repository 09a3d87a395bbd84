"""Files of market data, each read as a stream of ITCH 5.0 messages."""
