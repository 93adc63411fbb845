"""The relay scheduler: one sender serves all who hear it, and relays follow within the frame."""
