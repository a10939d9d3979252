"""One record model an experiment: what `import` must be told, and how its files become events."""
