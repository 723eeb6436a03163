from fedway.cli import options


def check(
    scenario: options.Scenario,
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    date: options.Date = None,
) -> None:
    """Read a scenario and its files, list all faults, and show how it would be split.

    Example: fedway check town --swap micro=sumo
    """
    from federation.scenario.topology import make_plan
    from fedway import terminal
    from fedway.simulation import load

    loaded = load(
        scenario, options.overrides(level=level, focus=focus, date=date, swap=swap, settings=settings)
    )
    plan = make_plan(loaded)
    for warning in loaded.notices.lines():
        terminal.note(f"Warning: {warning}")
    rows = [("federate", "implementation", "layer", "links", "border links in", "out")]
    for name, setup in plan.setups.items():
        if name in plan.units:
            chosen = ", ".join(role["stages"][0]["implementation"] for role in setup.parameters.values())
            crossing = str(sum(name in border.units for border in plan.borders))
            rows.append((name, chosen, "", "", crossing, crossing))
        else:
            counts = (f"{len(links):,}" for links in (setup.links, setup.entries, setup.exits))
            rows.append((name, setup.implementation, setup.layer, next(counts), next(counts), next(counts)))
    terminal.say(terminal.table(rows))
    planned = {"road trips": loaded.demand, "trains": loaded.railway}
    counted = " and ".join(f"{len(tables.trips):,} {what}" for what, tables in planned.items() if tables)
    terminal.say(f"{loaded.spec.name} is ready to run{counted and ', with '}{counted}.")
