"""The public functions. `emulator` exports them."""
