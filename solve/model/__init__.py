"""A model as data: its equations, their derivatives, and the values that its file gives."""
