"""The torch modules, and how they are trained."""
