"""Light rail in DEVS (Huang, Seck and Verbraeck 2015). docs/light-rail.md explains the model."""
