"""What must hold within and between components, and warnings about what is valid but probably not meant."""
