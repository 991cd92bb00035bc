"""How work is compiled, spread over cores, budgeted, remembered and reported."""
