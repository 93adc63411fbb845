"""What the planned methods share: sounding, feedback, the controller and its frames."""
