"""What coordinator and device must agree on. Nothing here imports Flower."""
