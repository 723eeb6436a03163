def list_() -> None:
    """List the examples, and the federates and translators that are installed.

    Example: fedway list
    """
    from federation import implementations
    from federation.errors import InputError
    from federation.parameters import declared
    from fedway import examples, terminal
    from scenarios.text.notices import Notices
    from scenarios.text.yaml_file import read_yaml

    def first_line(text: object) -> str:
        return str(text or "").strip().partition("\n")[0]

    for title, folder in (("Examples", examples.FOLDER), ("Models for `rare`", examples.FOLDER / "models")):
        paths = sorted(folder.glob("*.yaml"))
        rows = [
            ("", path.stem, first_line(read_yaml(path, Notices()).data.get("description"))) for path in paths
        ]
        terminal.say(f"{title}\n{terminal.table(rows)}\n")
    for title, group in (
        ("Federates", implementations.FEDERATES),
        ("Translators", implementations.TRANSLATORS),
    ):
        rows = []
        for name in sorted(implementations.installed(group)):
            try:
                cls = implementations.load(group, name, name)
            except InputError as error:
                rows.append(("", name, error.cause))
                continue
            layers = [getattr(cls, key) for key in ("layer", "source", "target") if getattr(cls, key, "")]
            rows.append(("", name, ": ".join(filter(None, [" -> ".join(layers), first_line(cls.__doc__)]))))
            rows += [
                ("", "", f"  {key} = {one.default}: {one.meaning}") for key, one in declared(cls).items()
            ]
        terminal.say(f"{title}\n{terminal.table(rows)}\n")
