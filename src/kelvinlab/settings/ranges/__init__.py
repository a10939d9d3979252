"""What each stated quantity can be, and what it usually is."""
