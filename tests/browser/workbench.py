"""Drives the workbench."""


def ready(page):
    """Waits until the event's waveforms are drawn, and its location has caught up with the picks."""
    page.locator(".workbench[data-loaded]:not([data-busy], [data-drawing]) #solution[aria-busy=false]").wait_for()


def keys(page, names):
    for name in names.split():
        page.keyboard.press(name)
    ready(page)


def shows(page, name):
    return page.locator(f"[data-shows={name}]")


def chosen_time(page):
    """Of the chosen pick, in seconds after the event's reference."""
    return float(page.get_by_role("slider").get_attribute("aria-valuenow"))
