"""What members and the operator ask for."""
