"""The simulations' tables and figures."""
