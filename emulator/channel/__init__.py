"""Path loss, fading, and the belief that a report gives."""
