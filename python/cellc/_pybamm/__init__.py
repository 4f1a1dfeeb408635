"""What a user brings from PyBaMM. Nothing here imports it before one of its objects is at hand."""
