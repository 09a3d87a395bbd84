"""INET FIX, FLITE and the drop copy."""
