"""A generated city of square blocks."""

from itertools import product

from scenarios.formats.native.schema import GridSection, LinkSection, NodeSection


def grid_layout(grid: GridSection) -> tuple[dict[str, NodeSection], dict[str, LinkSection]]:
    """Nodes are named as on a chess board, A0 at the origin, and the link from A0 to B0 is A0B0."""
    names = {cell: f"{_letters(cell[0])}{cell[1]}" for cell in product(range(grid.columns), range(grid.rows))}
    nodes, links = {}, {}
    for (column, row), name in names.items():
        beside = ((column - 1, row), (column + 1, row), (column, row - 1), (column, row + 1))
        neighbours = [names[cell] for cell in beside if cell in names]
        node = {"x": column * grid.spacing, "y": row * grid.spacing}
        signal = grid.signal if grid.control == "signal" else None
        control = {"control": grid.control, "signal": signal} if len(neighbours) > 2 else {}
        nodes[name] = NodeSection.model_validate(node | control)
        for other in neighbours:
            link = {"from": name, "to": other, "lanes": grid.lanes, "speed": grid.speed}
            links[name + other] = LinkSection.model_validate(link)
    return nodes, links


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
