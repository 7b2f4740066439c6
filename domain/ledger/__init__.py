"""Events and the aggregates that fold them."""
