"""What the operator and members are told outside the trading protocols: logs, traffic, notices."""
