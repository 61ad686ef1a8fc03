"""Other programs' datagrams."""
