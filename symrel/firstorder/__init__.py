"""What follows from tangent planes: sensitivities and systems."""
