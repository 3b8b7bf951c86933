"""The client SDK. Import its names from `crossbook`."""
