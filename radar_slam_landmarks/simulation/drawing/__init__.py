"""Sites, routes and equipment drawn at random, so that nothing can be tuned to one of them."""
