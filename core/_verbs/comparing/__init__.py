"""`compare`: runs side by side, what differs between them, and the bridge from one to the next."""
