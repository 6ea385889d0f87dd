"""What a device allows, the noise that it adds, and the record of what left it."""
