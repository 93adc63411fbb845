"""The maths of a cycle's plan. It sees beliefs, and never the true channel or the clock."""
