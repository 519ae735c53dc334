"""The live viewer: its `server`, the `page` of one tab, the `controls`, and the `pictures`."""
