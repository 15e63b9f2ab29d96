"""What every reader stands on: a file's content, the `Reader` protocol, and building datasets."""
