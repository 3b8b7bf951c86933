"""The data folder: journal segments, snapshots, and recovery from them. See docs/storage.md."""
