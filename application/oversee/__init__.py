"""Acts of judgement, and the committee that decides on them."""
