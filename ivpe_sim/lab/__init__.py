"""Running, measuring, planning and auditing."""
