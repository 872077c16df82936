"""What is made of a finished search: the check, prices, the diagnosis and the Result."""
