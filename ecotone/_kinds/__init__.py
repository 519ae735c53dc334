"""The kinds of model. Each answers the `interface`, and the `registry` says which one a request is for."""
