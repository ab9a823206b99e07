"""What a layout means, and how far to trust it."""
