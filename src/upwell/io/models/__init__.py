"""Fields of weather and climate models, as profiles."""
