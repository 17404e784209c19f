"""The project folder, and the script that rebuilds it."""
