"""Any table in, one Dataset out."""
