"""The kinds of input data, and what makes a row of each valid."""
