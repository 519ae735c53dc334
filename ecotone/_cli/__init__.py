"""The command line. It imports the heavy libraries only inside the command that needs them."""
