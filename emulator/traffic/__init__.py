"""What is sent, by whom, and who got it. It knows no tree, slot or backoff."""
