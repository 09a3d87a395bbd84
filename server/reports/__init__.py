"""What members are owed an account of: fees, risk notices and the audit trail."""
