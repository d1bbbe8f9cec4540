"""What a researcher's own Python file imports, to add a design to the simulations."""

from nlpricing.replication.simulation.design import Design

__all__ = ["Design"]
