"""What is not simulated here, and has to keep step with the clock."""
