"""What happens with time: the day's hours, halts and LULD bands."""
