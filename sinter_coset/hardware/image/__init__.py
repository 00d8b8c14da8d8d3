"""From a model to the tables and sizes that a design is loaded with."""
