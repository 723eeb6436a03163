"""The bus beside HELICS, mosaik and a bare barrier, and the cost of detached translators and of recording."""
