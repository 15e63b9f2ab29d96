"""Tables, as CSV or xlsx: the one reader, and what is read and written through it."""
