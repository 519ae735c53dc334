"""Life cycles: plants one by one, in steps."""
