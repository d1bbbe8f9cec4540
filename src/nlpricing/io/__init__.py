"""Read tables of bills and files of tariffs."""
