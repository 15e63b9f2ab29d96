"""What satellites observed."""
