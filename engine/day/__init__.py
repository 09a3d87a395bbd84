"""What happens with time: the day's hours, its open and close, halts and LULD bands."""
