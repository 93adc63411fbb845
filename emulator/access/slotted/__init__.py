"""A medium of slots and subchannels, for the methods whose nodes keep in step."""
