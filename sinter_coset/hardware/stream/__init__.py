"""The stream decoder: a periodic model as layers, its packets, its register image and its Python face."""
