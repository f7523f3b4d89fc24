"""The methods. They work on the unit cube, and never see names, files or executors."""
