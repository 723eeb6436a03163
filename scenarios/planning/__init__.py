"""From a scenario to the plan of a federation: regions, borders and translation units."""
