"""Every use of Flower's internals on the device's side; a contract test watches them."""
