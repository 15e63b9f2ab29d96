"""The exact, the fast and the microwave engine, and the choice between them."""
