"""OpenSSH signatures and RFC 3161 time stamps. Knows nothing of trials."""
