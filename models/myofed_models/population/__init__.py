"""The population model, and what one device adds to it in a round."""
