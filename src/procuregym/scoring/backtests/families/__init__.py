"""Each family's `Books`."""
