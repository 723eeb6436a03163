"""Reads a Petri net from XML, telling PNML from PNPRO by the content, since both are often named .xml."""

from pathlib import Path

from federation.errors import InputError
from fedway.rare.nets.draft import Draft
from fedway.rare.nets.pnml import read_pnml
from fedway.rare.nets.pnpro import read_pnpro
from scenarios.text.notices import Notices
from scenarios.text.xml_file import children

SUFFIXES = (".xml", ".pnml", ".pnpro")


def read_xml_net(path: Path, notices: Notices) -> Draft:
    draft = Draft(str(path), path.name.partition(".")[0], [path])
    elements = children(path, notices)
    for element in elements:
        if element.tag == "gspn":
            read_pnpro(draft, element, elements, notices)
            return draft
        if element.tag == "net":
            read_pnml(draft, element)
            further = sum(other.tag == "net" for other in elements)
            notices.add("further nets in the file are left out", path.name, further)
            return draft
    raise InputError(str(path), "the file holds no Petri net", "Give PIPE's PNML or GreatSPN's PNPRO.")
