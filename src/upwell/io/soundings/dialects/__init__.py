"""The formats of soundings that are tables, each described as a `Dialect` for the one table reader."""
