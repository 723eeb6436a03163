"""What is simulated, and how it is read: roads, railways, file formats, and the plan of a federation."""
