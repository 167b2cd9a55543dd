"""What each radar sees, learned from its scans."""
