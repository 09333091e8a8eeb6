"""What users type and what we store."""
