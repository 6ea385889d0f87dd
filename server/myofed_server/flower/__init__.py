"""Every use of Flower's internals on the coordinator's side; a contract test watches them."""
