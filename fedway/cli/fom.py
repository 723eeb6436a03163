from fedway.cli import options


def fom(
    scenario: options.Scenario,
    out: options.OutFile = None,
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    split: options.Split = None,
    date: options.Date = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Export a scenario's federation object model as IEEE 1516-2010 XML.

    Example: fedway fom ring --out ring-fom.xml
    """
    from fedway.folders import write_text
    from fedway.simulation import load
    from fom.export import to_xml
    from scenarios.planning.topology import make_plan

    loaded = load(
        scenario,
        options.overrides(level=level, focus=focus, split=split, date=date, swap=swap, settings=settings),
    )
    write_text(out, to_xml(make_plan(loaded).fom, loaded.spec.name), overwrite)
