"""Which isoforms are expressed, and how sure that is."""
