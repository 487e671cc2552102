"""axe-core, with all its default rules, on the page as it stands. The page must have JavaScript on."""

from axe_playwright_python.sync_playwright import Axe


def violations(page) -> list:
    """Each broken rule, with the element that breaks it."""
    found = Axe().run(page).response["violations"]
    return [(rule["id"], node["html"][:200]) for rule in found for node in rule["nodes"]]
